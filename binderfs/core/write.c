#include "binderfs/core/write.h"

#include "binderfs/core/buffer.h"
#include "binderfs/core/node.h"
#include "binderfs/core/notice.h"
#include "binderfs/core/request.h"
#include "binderfs/core/send.h"
#include "binderfs/core/thread.h"

/* Commands are fetched this much at a time, which also bounds what retry.h has to keep. */
#define CHUNK_SIZE 4096

union command_argument {
	uint32_t handle;
	binder_uintptr_t pointer;
	struct binder_ptr_cookie object;
	struct binder_handle_cookie target;
	struct binder_transaction_data_sg transaction;
};

static const uint32_t known_commands[COMMAND_NUMBERS] = {
#define KNOWN(command) [_IOC_NR(command)] = (command)
	KNOWN(BC_TRANSACTION),
	KNOWN(BC_REPLY),
	KNOWN(BC_TRANSACTION_SG),
	KNOWN(BC_REPLY_SG),
	KNOWN(BC_FREE_BUFFER),
	KNOWN(BC_INCREFS),
	KNOWN(BC_ACQUIRE),
	KNOWN(BC_RELEASE),
	KNOWN(BC_DECREFS),
	KNOWN(BC_INCREFS_DONE),
	KNOWN(BC_ACQUIRE_DONE),
	KNOWN(BC_REGISTER_LOOPER),
	KNOWN(BC_ENTER_LOOPER),
	KNOWN(BC_EXIT_LOOPER),
	KNOWN(BC_REQUEST_DEATH_NOTIFICATION),
	KNOWN(BC_CLEAR_DEATH_NOTIFICATION),
	KNOWN(BC_DEAD_BINDER_DONE),
	KNOWN(BC_REQUEST_FREEZE_NOTIFICATION),
	KNOWN(BC_CLEAR_FREEZE_NOTIFICATION),
	KNOWN(BC_FREEZE_NOTIFICATION_DONE),
#undef KNOWN
};

static bool is_known(uint32_t command)
{
	return command != 0 && _IOC_NR(command) < COMMAND_NUMBERS &&
	       known_commands[_IOC_NR(command)] == command;
}

static int run_simple(struct request *request, uint32_t command,
                      const union command_argument *argument)
{
	struct process *process = request->process;
	struct thread *thread = request->thread;

	switch (command) {
	case BC_FREE_BUFFER:
		return buffer_free_by_request(request, argument->pointer);
	case BC_INCREFS:
	case BC_ACQUIRE:
		return ref_increment(process, argument->handle, command == BC_ACQUIRE);
	case BC_DECREFS:
	case BC_RELEASE:
		ref_release(process, argument->handle, command == BC_RELEASE);
		return 0;
	case BC_INCREFS_DONE:
	case BC_ACQUIRE_DONE:
		node_acknowledge(process, &argument->object, command == BC_ACQUIRE_DONE);
		return 0;
	case BC_REQUEST_DEATH_NOTIFICATION:
		notice_request_death(thread, &argument->target);
		return 0;
	case BC_CLEAR_DEATH_NOTIFICATION:
		notice_clear_death(thread, &argument->target);
		return 0;
	case BC_DEAD_BINDER_DONE:
		notice_death_done(thread, argument->pointer);
		return 0;
	case BC_REQUEST_FREEZE_NOTIFICATION:
		return notice_request_freeze(process, &argument->target);
	case BC_CLEAR_FREEZE_NOTIFICATION:
		return notice_clear_freeze(process, &argument->target);
	case BC_FREEZE_NOTIFICATION_DONE:
		return notice_freeze_done(process, argument->pointer);
	default:
		thread_set_looper(thread, command);
		return 0;
	}
}

/* What we read is the caller's command only if the caller was still there afterwards. */
static int run(struct request *request, uint32_t command, const void *bytes)
{
	union command_argument argument = { .transaction = { .buffers_size = 0 } };

	memcpy(&argument, bytes, _IOC_SIZE(command));
	if (command == BC_TRANSACTION || command == BC_TRANSACTION_SG)
		return send_transaction(request, &argument.transaction, false);
	if (command == BC_REPLY || command == BC_REPLY_SG)
		return send_transaction(request, &argument.transaction, true);
	if (!request->ops->is_waiting(request))
		return CALLER_GONE;
	return run_simple(request, command, &argument);
}

static bool must_stop(const struct thread *thread)
{
	return work_queued(&thread->command_error.work);
}

/* Returns the size of the command at `bytes`, or 0 if it is cut short or may not run now. */
static int run_next(struct request *request, const uint8_t *bytes, size_t available)
{
	struct retry *retry = &request->thread->retry;
	uint32_t command;
	size_t size;
	int r;

	if (available < sizeof(command))
		return 0;
	memcpy(&command, bytes, sizeof(command));
	size = sizeof(command) + _IOC_SIZE(command);
	if (size <= available && retry_skip_command(retry, bytes, size))
		return size;
	if (must_stop(request->thread))
		return 0;
	if (!is_known(command))
		return -EINVAL;
	if (size > available)
		return 0;

	r = bytes_reserve(&retry->commands, size);
	if (r == 0)
		r = run(request, command, bytes + sizeof(command));
	if (r < 0)
		return r;
	retry_note_command(retry, bytes, size);
	request->process->driver->history.commands[_IOC_NR(command)]++;
	return size;
}

/* Like Linux, this lets the last command reach past write_size. */
static int run_chunk(struct request *request)
{
	struct binder_write_read *io = &request->argument.io;
	const uint64_t wanted = io->write_size - io->write_consumed;
	uint8_t chunk[CHUNK_SIZE + sizeof(uint32_t) + sizeof(union command_argument)];
	struct span span = { io->write_buffer + io->write_consumed, chunk,
		             MIN(wanted, CHUNK_SIZE) };
	const size_t starts = span.size;
	size_t available = request_client_ops(request)->read_memory(request, &span, 1);
	bool read_past = available < starts;

	for (size_t done = 0; done < starts;) {
		int r = run_next(request, chunk + done, available - done);

		if (r < 0)
			return r;
		done += r;
		io->write_consumed += r;
		if (r > 0)
			continue;
		if (must_stop(request->thread) && (read_past || wanted <= CHUNK_SIZE))
			return 0;
		if (read_past)
			return -EFAULT;

		span = (struct span){ span.address + starts, chunk + starts,
			              sizeof(chunk) - CHUNK_SIZE };
		available += request_client_ops(request)->read_memory(request, &span, 1);
		read_past = true;
	}
	return 0;
}

int write_commands(struct request *request)
{
	const struct binder_write_read *io = &request->argument.io;
	struct retry *retry = &request->thread->retry;

	while (io->write_consumed < io->write_size) {
		int r = run_chunk(request);

		if (r < 0)
			return r;
		if (io->write_consumed >= io->write_size || must_stop(request->thread))
			break;
		r = write_report(request, NULL, 0);
		if (r < 0)
			return r;
	}
	/* Whatever was not sent again by now will not be. */
	retry->commands.size = retry->matched;
	return 0;
}

int write_report(struct request *request, const struct span *spans, size_t count)
{
	int r;

	if (!request->ops->is_waiting(request))
		return CALLER_GONE;
	r = request->ops->write_back(request, spans, count);
	if (r != CALLER_GONE)
		retry_forget_commands(&request->thread->retry);
	return r;
}
