#include "binderfs/core/read.h"

#include "binderfs/core/buffer.h"
#include "binderfs/core/node.h"
#include "binderfs/core/notice.h"
#include "binderfs/core/request.h"
#include "binderfs/core/thread.h"
#include "binderfs/core/transaction.h"
#include "binderfs/core/write.h"

#define WORD sizeof(uint32_t)

/* Linux takes no work of any kind unless the largest command would fit. */
#define LARGEST_COMMAND (WORD + sizeof(struct binder_transaction_data_secctx))

/* One read returns no more than this, however large the client's buffer is. */
#define MAX_OUTPUT 16384

#define DOUBT_MILLISECONDS 1000

/* A read from the start of the buffer opens with BR_NOOP. */
static uint64_t output_position(const struct binder_write_read *io)
{
	return io->read_consumed ?: WORD;
}

static size_t output_room(const struct binder_write_read *io)
{
	uint64_t position = output_position(io);

	return position < io->read_size ? MIN(io->read_size - position, MAX_OUTPUT) : 0;
}

static void deliver_status(struct status_work *status, struct thread *thread)
{
	struct process *process = thread->process;
	uint32_t command = status->command;

	if (command == BR_ONEWAY_SPAM_SUSPECT && !process->wants_spam_warnings)
		command = BR_TRANSACTION_COMPLETE;
	/* Only BR_ERROR has an argument, and it has only this cause. */
	thread_emit(thread, command, &(int32_t){ -ENOMEM });
	if (status->work.type == WORK_RECEIPT)
		account_delete(process->account, RESOURCE_QUEUED_WORK, status);
}

/* Returns 1 if the read must end with this work, 0 if it may go on, or CALLER_GONE. */
static int deliver(struct work *work, struct request *request, bool shared)
{
	struct thread *thread = request->thread;

	if (work->type == WORK_TRANSACTION)
		return transaction_deliver(container_of(work, struct transaction, work), request);
	/* A thread that has left may never return for work that another could have done. */
	if (shared && !request->ops->is_waiting(request))
		return CALLER_GONE;

	if (work->type == WORK_NOTICE)
		return notice_deliver(container_of(work, struct notice, work), thread);
	if (work->type == WORK_NODE)
		node_deliver(container_of(work, struct node, work), thread);
	else
		deliver_status(container_of(work, struct status_work, work), thread);
	return 0;
}

static bool carries_files(struct work *work)
{
	return work->type == WORK_TRANSACTION &&
	       container_of(work, struct transaction, work)->buffer->payload.slot_count > 0;
}

/* Moves work to the thread's output. Returns 1 if it stopped before the queues ran dry. */
static int collect(struct request *request)
{
	const size_t room = output_room(&request->argument.io);
	struct thread *thread = request->thread;
	const bool shared = thread_is_free(thread);
	struct list *queue = shared ? &request->process->todo : &thread->todo;

	while (!list_empty(queue)) {
		struct work *work = list_first(queue, struct work, link);
		int r;

		if (thread->output.size + LARGEST_COMMAND > room)
			return 1;
		if (bytes_reserve(&thread->output, LARGEST_COMMAND) < 0)
			return thread->output.size ? 1 : -ENOMEM;
		/* This read ends early, as after a flush. Whoever reads next can take the files. */
		if (request->on_detour && carries_files(work))
			return 1;

		list_remove(&work->link);
		r = deliver(work, request, shared);
		if (r == CALLER_GONE)
			list_prepend(queue, &work->link);
		if (r != 0)
			return r;
	}
	return 0;
}

static void consider_spawning(struct thread *thread)
{
	struct process *process = thread->process;

	if (process->looper_requested || !list_empty(&process->idle_threads) ||
	    process->spawned_loopers >= process->max_loopers || !thread_is_looper(thread))
		return;
	process->looper_requested = true;
	process->driver->history.returns[_IOC_NR(BR_SPAWN_LOOPER)]++;
	thread->output_spawns = true;
}

/* All of the output, unless it was made for a larger buffer whose reader left. */
static size_t fitting_output(const struct thread *thread, size_t room)
{
	size_t size = 0;

	while (size < thread->output.size) {
		uint32_t command;

		memcpy(&command, thread->output.data + size, WORD);
		if (size + WORD + _IOC_SIZE(command) > room)
			break;
		size += WORD + _IOC_SIZE(command);
	}
	return size;
}

/* A thread that is free for the process's work goes back to the process's nice value. */
static void reset_nice(struct request *request)
{
	const struct client_ops *ops = request_client_ops(request);
	int nice = request->process->identity->nice;

	request->at_default_nice = ops->get_nice(request) == nice;
	if (!request->at_default_nice)
		ops->set_nice(request, nice);
}

/* Reports a read that has found nothing. Linux has stored its BR_NOOP by then, uncounted. */
static int report_nothing(struct request *request)
{
	const struct binder_write_read *io = &request->argument.io;
	uint32_t noop = BR_NOOP;
	const struct span span = { io->read_buffer, &noop, WORD };
	int r;

	r = write_report(request, &span, io->read_consumed == 0 && io->read_size >= WORD);
	return r == -EFAULT ? write_report(request, NULL, 0) ?: r : r;
}

static int report_output(struct request *request)
{
	struct binder_write_read *io = &request->argument.io;
	const uint64_t consumed = io->read_consumed;
	struct thread *thread = request->thread;
	const size_t size = fitting_output(thread, output_room(io));
	uint32_t first_word = thread->output_spawns ? BR_SPAWN_LOOPER : BR_NOOP;
	struct span spans[2];
	size_t count = 0;
	int r;

	if (io->read_size < WORD)
		return report_nothing(request);
	if (consumed == 0 || thread->output_spawns)
		spans[count++] = (struct span){ io->read_buffer, &first_word, WORD };
	if (size > 0)
		spans[count++] = (struct span){ io->read_buffer + output_position(io),
			                        thread->output.data, size };

	io->read_consumed = output_position(io) + size;
	r = write_report(request, spans, count);
	if (r == 0) {
		request->written_output = (struct output_mark){ size, thread->output_spawns };
		return 0;
	}
	/* The output stays for a read with a better buffer. */
	io->read_consumed = consumed;
	return r == -EFAULT ? write_report(request, NULL, 0) ?: r : r;
}

/* Nothing tells us of munmap and exec. A call that lies unread is a reason to look. */
static void check_receiver(const struct request *request)
{
	const struct client_ops *ops = request_client_ops(request);
	struct transaction *call = request->thread->stack;

	if (ops->check_mapping && call && call->caller == request->thread &&
	    work_queued(&call->work))
		ops->check_mapping(call->receiver);
}

/*
 * Before it sleeps, Linux checks O_NONBLOCK and touches the read buffer, and it writes
 * write_consumed back if a signal ends the sleep. Each of those costs us a system
 * call, and none matters if work comes soon. So we do them only for a wait that has lasted.
 */
static int settle(struct request *request)
{
	int r;

	request->settled = true;
	request->at_default_nice = false; /* in a long wait, someone may change it */
	request->timed_out = false;
	if (request->ops->is_nonblocking(request, true))
		return report_nothing(request) ?: -EAGAIN;

	check_receiver(request);
	r = report_nothing(request);
	if (r == 0 && request->ops->send_on_detour && request->ops->send_on_detour(request))
		return REQUEST_DETOURS;
	return r;
}

/* Returns 0 when the thread should look for work again. */
static int wait_for_work(struct request *request)
{
	struct thread *thread = request->thread;

	if (request->interrupted)
		return report_nothing(request) ?: -EINTR;
	if (!request->settled &&
	    (request->timed_out || request->ops->is_nonblocking(request, false)))
		return settle(request);

	thread->looper |= LOOPER_WAITING;
	if (thread_is_free(thread) && !list_linked(&thread->in_idle))
		list_prepend(&request->process->idle_threads, &thread->in_idle);
	if (!request->settled || request->doubtful)
		request_client_ops(request)->start_timer(
			request, request->settled ? DOUBT_MILLISECONDS
						  : request->process->driver->settle_milliseconds);
	return REQUEST_WAITS;
}

void read_stop_waiting(struct thread *thread)
{
	thread->looper &= ~LOOPER_WAITING;
	list_remove(&thread->in_idle);
}

/*
 * Each piece of shared work wakes a thread of its own, and takes it off the idle list. One that is
 * still listed runs for its timer or a signal, and leaves that work alone.
 */
static bool may_take_work(const struct thread *thread)
{
	if (list_linked(&thread->in_idle) && thread_is_free(thread))
		return thread->must_return;
	return thread_has_work(thread);
}

int read_work(struct request *request)
{
	struct thread *thread = request->thread;

	if (!request->reading && thread_is_free(thread))
		reset_nice(request);
	request->reading = true;

	while (thread->output_cut_short || (thread->output.size == 0 && !thread->output_spawns)) {
		int r;

		if (thread_is_free(thread))
			bypass_end_for_lone_server(request->process);
		if (thread->output.size == 0 && !may_take_work(thread)) {
			if (request->settled && request->timed_out)
				break; /* it was a retry after all, or can at least read again */
			r = wait_for_work(request);
			if (r < 0)
				return r;
			continue;
		}

		read_stop_waiting(thread);
		r = collect(request);
		thread->output_cut_short = r == CALLER_GONE;
		if (r == CALLER_GONE)
			return r;
		if (r < 0)
			return report_nothing(request) ?: r;
		/* Some work turns out to need no command. That alone does not end a read. */
		if (r == 1 || thread->output.size > 0 || thread->must_return ||
		    output_position(&request->argument.io) != WORD) {
			consider_spawning(thread);
			break;
		}
	}
	read_stop_waiting(thread);
	return report_output(request);
}
