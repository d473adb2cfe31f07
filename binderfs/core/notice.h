/*
 * A notice tells the holder of a ref that the node's owner has died, or was frozen or thawed.
 *
 * Each message must be acknowledged before the same notice can carry another. A notice that is
 * cleared leaves its ref at once, and lives on until it has confirmed the clearing.
 */
#pragma once

#include "binderfs/core/tree.h"
#include "binderfs/core/work.h"
#include "util/binder-abi.h"

struct process;
struct ref;
struct thread;

struct notice {
	struct work work;
	struct process *holder;
	binder_uintptr_t cookie;
	bool about_freezing;
	bool cleared;
	bool death_untold; /* BR_DEAD_BINDER is yet to be sent */
	bool frozen;       /* the state to report */
	uint64_t sent_as;  /* orders the holder's unacknowledged notices; 0 for any other */
	RB_ENTRY(notice) in_unacknowledged;
	bool again; /* there is more to say after the acknowledgement */
};

/* The BC_ commands. Linux reports mistakes about freeze notices, and ignores those about deaths. */
void notice_request_death(struct thread *thread, const struct binder_handle_cookie *target);
void notice_clear_death(struct thread *thread, const struct binder_handle_cookie *target);
void notice_death_done(struct thread *thread, binder_uintptr_t cookie);
int notice_request_freeze(struct process *holder, const struct binder_handle_cookie *target);
int notice_clear_freeze(struct process *holder, const struct binder_handle_cookie *target);
int notice_freeze_done(struct process *holder, binder_uintptr_t cookie);

/* The events. They do nothing if the ref has no such notice. */
void notice_death(struct ref *ref);
void notice_freezing(struct ref *ref, bool frozen);

/* Turns the notice into a command. Returns whether the read must end with that command. */
bool notice_deliver(struct notice *notice, struct thread *thread);

/* The queue that held the notice is going away. */
void notice_discard(struct notice *notice);

void notice_free(struct notice *notice);

/* For a dying process whose refs are gone. */
void notice_free_unacknowledged(struct process *holder);
