#include "binderfs/core/retry.h"

#include "binderfs/core/request.h"
#include "binderfs/core/thread.h"
#include "binderfs/core/transaction.h"

/* An accepted answer is lost rarely even in a storm of signals; this many in a row, never. */
#define MAX_LOST_IN_A_ROW 8

static bool is_echo(const struct retry *retry, const struct request *request)
{
	if (!retry->remembered || retry->ioctl != request->ioctl)
		return false;
	return request->ioctl != BINDER_WRITE_READ ||
	       (retry->address == request->address &&
	        memcmp(&retry->argument, &request->argument.io, sizeof(retry->argument)) == 0);
}

enum echo retry_judge_echo(struct retry *retry, const struct request *request)
{
	const struct thread *thread = request->thread;
	bool echo = is_echo(retry, request);

	retry->remembered = echo; /* this attempt, too, may leave unanswered */
	retry->matched = 0;
	retry->echoes = echo ? retry->echoes + 1 : 0;
	if (!echo)
		return ECHO_NONE;
	if (retry->lost)
		return ECHO_RETRY;

	/*
	 * Doing it again is right either way if it read nothing, or must wait for a reply anyway.
	 */
	if (request->ioctl != BINDER_WRITE_READ || retry->result < 0 ||
	    retry->argument.read_consumed == 0 ||
	    (thread->stack && thread->stack->caller == thread))
		return ECHO_NONE;
	if (retry->gets_signals && retry->echoes <= MAX_LOST_IN_A_ROW)
		return ECHO_RETRY;
	return ECHO_DOUBTFUL;
}

bool retry_skip_command(struct retry *retry, const void *command, size_t size)
{
	if (retry->commands.size - retry->matched >= size &&
	    memcmp(retry->commands.data + retry->matched, command, size) == 0) {
		retry->matched += size;
		return true;
	}
	return false;
}

void retry_note_command(struct retry *retry, const void *command, size_t size)
{
	retry->commands.size = retry->matched;
	bytes_append(&retry->commands, command, size);
	retry->matched += size;
}

void retry_forget_commands(struct retry *retry)
{
	retry->commands.size = retry->matched = 0;
}

void retry_note_answer(struct retry *retry, const struct request *request, int result, bool lost)
{
	retry->remembered = request->ops->callers_can_leave;
	retry->lost = lost;
	retry->ioctl = request->ioctl;
	retry->result = result;
	retry->address = request->address;
	retry->argument = request->argument.io;
	retry->output = lost ? request->written_output : (struct output_mark){ 0 };
}

void retry_moved_on(struct retry *retry)
{
	retry->remembered &= retry->lost;
}

void retry_clear(struct retry *retry)
{
	free(retry->commands.data);
}
