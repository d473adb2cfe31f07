/*
 * Exactly once, for callers that can leave.
 *
 * A signal takes a thread out of a seccomp notification at any moment and without a word to us.
 * The thread then makes the call again, by itself or through the kernel's restart. So each thread
 * keeps what it takes to recognise the second attempt and carry on where the first one stopped:
 *
 * - It left before we wrote write_consumed back. It will send the same commands again, so we keep
 *   the ones that have run and skip them when they come.
 * - It left after we wrote its results but before our answer. If it comes back with the struct as
 *   we wrote it (an "echo"), it has everything, and only needs the answer. If it has built a new
 *   struct, it has thrown the results away, and reads them again from thread->output.
 * - It left in the instant in which the kernel accepted our answer, which is then lost although
 *   we were told otherwise. That also gives an echo, but so does a client that reads on from a
 *   non-zero read_consumed. retry_judge_echo() tells them apart as well as can be done.
 */
#pragma once

#include <stdbool.h>

#include "binderfs/core/bytes.h"
#include "util/binder-abi.h"

struct request;

/* How much of a thread's output an answer covers. */
struct output_mark {
	size_t size;
	bool spawns;
};

struct retry {
	struct bytes commands; /* have run, but the client has not been told */
	size_t matched;        /* how many bytes of them this attempt has covered */

	/* The last answer. */
	bool remembered, lost;
	uint32_t ioctl;
	int result;
	uint64_t address;
	struct binder_write_read argument;
	struct output_mark output;

	bool gets_signals; /* we have seen this thread leave */
	unsigned echoes;
};

enum echo {
	ECHO_NONE,     /* a new request */
	ECHO_RETRY,    /* give the last answer again */
	ECHO_DOUBTFUL, /* treat it as new, but do not let it wait for ever */
};

enum echo retry_judge_echo(struct retry *retry, const struct request *request);

/* Whether this command, the next of the attempt, has run already. */
bool retry_skip_command(struct retry *retry, const void *command, size_t size);

/* Notes a command that has run. Reserve the room in retry->commands before running it. */
void retry_note_command(struct retry *retry, const void *command, size_t size);

/* The client has been told which commands have run. */
void retry_forget_commands(struct retry *retry);

void retry_note_answer(struct retry *retry, const struct request *request, int result, bool lost);

/* The thread has done something else, so it has had its last answer unless we know otherwise. */
void retry_moved_on(struct retry *retry);

void retry_clear(struct retry *retry);
