/* The instance's binder driver: binderfsd, or nothing to run at all on the kernel backend. */
#pragma once

#include "containerd-hook/keeper/helper.h"

extern struct helper binderfsd;

/* Makes the instance's own binderfs. */
int driver_start(struct error *error);

bool driver_is_ready(void);

/* Hands a seccomp listener to binderfsd. The caller must close its own copy at once. */
void driver_trap(int listener_fd, answer_fn *answered, void *context);

void driver_describe(json_t *pids);
void driver_stop(void);
