/* Binder objects as they cross from one process to another. Other types pass untouched. */
#pragma once

struct process;
struct thread;

/* Rewrites the object at `bytes` for `receiver`, which gets a hold on it. -EINVAL or -ENOMEM. */
int translate_object(void *bytes, struct thread *sender, struct process *receiver);

/* Gives up the hold that translate_object() took. */
void translate_release(const void *bytes, struct process *receiver);
