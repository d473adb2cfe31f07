#include "binderfs/core/report.h"

#include <inttypes.h>

#include "binderfs/core/buffer.h"
#include "binderfs/core/context.h"
#include "binderfs/core/node.h"
#include "binderfs/core/process.h"
#include "binderfs/core/thread.h"
#include "binderfs/core/transaction.h"
#include "util/text.h"

#define NAMED(command) [_IOC_NR(command)] = #command

static const char *const command_names[COMMAND_NUMBERS] = {
	NAMED(BC_TRANSACTION),
	NAMED(BC_REPLY),
	NAMED(BC_FREE_BUFFER),
	NAMED(BC_INCREFS),
	NAMED(BC_ACQUIRE),
	NAMED(BC_RELEASE),
	NAMED(BC_DECREFS),
	NAMED(BC_INCREFS_DONE),
	NAMED(BC_ACQUIRE_DONE),
	NAMED(BC_REGISTER_LOOPER),
	NAMED(BC_ENTER_LOOPER),
	NAMED(BC_EXIT_LOOPER),
	NAMED(BC_REQUEST_DEATH_NOTIFICATION),
	NAMED(BC_CLEAR_DEATH_NOTIFICATION),
	NAMED(BC_DEAD_BINDER_DONE),
	NAMED(BC_TRANSACTION_SG),
	NAMED(BC_REPLY_SG),
	NAMED(BC_REQUEST_FREEZE_NOTIFICATION),
	NAMED(BC_CLEAR_FREEZE_NOTIFICATION),
	NAMED(BC_FREEZE_NOTIFICATION_DONE),
};

static const char *const return_names[COMMAND_NUMBERS] = {
	NAMED(BR_ERROR),
	NAMED(BR_TRANSACTION),
	NAMED(BR_REPLY),
	NAMED(BR_DEAD_REPLY),
	NAMED(BR_TRANSACTION_COMPLETE),
	NAMED(BR_INCREFS),
	NAMED(BR_ACQUIRE),
	NAMED(BR_RELEASE),
	NAMED(BR_DECREFS),
	NAMED(BR_SPAWN_LOOPER),
	NAMED(BR_DEAD_BINDER),
	NAMED(BR_CLEAR_DEATH_NOTIFICATION_DONE),
	NAMED(BR_FAILED_REPLY),
	NAMED(BR_FROZEN_REPLY),
	NAMED(BR_ONEWAY_SPAM_SUSPECT),
	NAMED(BR_TRANSACTION_PENDING_FROZEN),
	NAMED(BR_FROZEN_BINDER),
	NAMED(BR_CLEAR_FREEZE_NOTIFICATION_DONE),
};

static pid_t pid_of(const struct process *process)
{
	return process ? identity_own_pid(process->identity) : 0;
}

static void print_heading(FILE *out, const struct process *process)
{
	char name[TEXT_ESCAPED_SIZE(BINDERFS_MAX_NAME)];

	fprintf(out, "proc %d\ncontext %s\n", pid_of(process),
	        text_escape(name, sizeof(name), process->context->name, NULL));
}

static void print_transaction(FILE *out, const char *role, const struct transaction *transaction)
{
	fprintf(out,
	        "    %s transaction %" PRIu64
	        ": 0000000000000000 from %d:%d to %d:%d code %x flags %x pri %d r%d\n",
	        role, transaction->id, transaction->sender_pid, transaction->sender_tid,
	        pid_of(transaction->receiver),
	        transaction->server ? transaction->server->own_tid : 0, transaction->code,
	        transaction->flags, transaction->sender_nice, transaction_is_call(transaction));
}

static void print_queue(FILE *out, const char *role, struct list *queue)
{
	list_for_each(work, queue, struct work, link)
		if (work->type == WORK_TRANSACTION)
			print_transaction(out, role, container_of(work, struct transaction, work));
}

static void print_thread(FILE *out, struct thread *thread)
{
	fprintf(out, "  thread %d: l %02x need_return %d tr 0\n", thread->own_tid, thread->looper,
	        thread->must_return);
	for (struct transaction *call = thread->stack; call; call = transaction_outer(call, thread))
		print_transaction(out, call->server == thread ? "incoming" : "outgoing", call);
	print_queue(out, "pending", &thread->todo);
}

static size_t length_of(const struct list *list)
{
	size_t length = 0;

	for (const struct list *link = list->next; link != list; link = link->next)
		length++;
	return length;
}

static void print_node(FILE *out, struct node *node)
{
	fprintf(out,
	        "  node %" PRIu64 ": u%016llx c%016llx hs %d hw %d ls %u lw %u is %u iw %zu tr 1%s",
	        node->id, node->pointer, node->cookie, node->strong.told, node->weak.told,
	        node->strong.local, node->weak.local, node->strong_refs, length_of(&node->refs),
	        list_empty(&node->refs) ? "" : " proc");
	list_for_each(ref, &node->refs, struct ref, in_node)
		fprintf(out, " %d", pid_of(ref->holder));
	fputc('\n', out);
	print_queue(out, "pending async", &node->oneway_queue);
}

static void print_refs(FILE *out, struct process *process)
{
	for (uint32_t handle = 0; handle < process->refs.capacity; handle++) {
		const struct ref *ref = ref_find(process, handle, false);

		if (ref)
			fprintf(out,
			        "  ref %" PRIu64 ": desc %u %snode %" PRIu64 " s %" PRIu64
			        " w %" PRIu64 " d %016x\n",
			        ref->id, handle, ref->node->owner ? "" : "dead ", ref->node->id,
			        ref->strong, ref->weak, ref->death != NULL);
	}
}

static void print_buffers(FILE *out, struct process *process)
{
	for (struct extent *at = arena_find(&process->arena, 0); at; at = arena_next(at)) {
		const struct buffer *buffer = buffer_of(at);
		const struct payload *payload = &buffer->payload;

		fprintf(out,
		        "  buffer %" PRIu64 ": %x size %" PRIu64 ":%" PRIu64 ":%" PRIu64 " %s\n",
		        buffer->id, at->offset, payload->data_size, payload->offsets_size,
		        payload->size - ALIGN_UP(payload->data_size, 8) - payload->offsets_size,
		        buffer->delivered ? "delivered" : "active");
	}
}

static void print_process(FILE *out, struct process *process, bool everything)
{
	print_heading(out, process);
	for (struct thread *thread = thread_first(process); thread; thread = thread_next(thread))
		if (everything || !thread_is_free(thread))
			print_thread(out, thread);
	for (struct node *node = node_first(process); node; node = node_next(node))
		if (everything || node->oneway_in_flight)
			print_node(out, node);
	if (everything)
		print_refs(out, process);
	print_buffers(out, process);
	print_queue(out, "pending", &process->todo);
}

void report_state(FILE *out, struct driver *driver)
{
	fputs("binder state:\n", out);
	list_for_each(process, &driver->processes, struct process, in_driver)
		print_process(out, process, true);
}

void report_pid(FILE *out, struct driver *driver, pid_t pid)
{
	list_for_each(process, &driver->processes, struct process, in_driver) {
		if (pid_of(process) == pid) {
			fputs("binder proc state:\n", out);
			print_process(out, process, true);
		}
	}
}

static bool has_transactions(struct process *process)
{
	for (struct thread *thread = thread_first(process); thread; thread = thread_next(thread))
		if (!thread_is_free(thread))
			return true;
	return arena_find(&process->arena, 0) != NULL;
}

void report_transactions(FILE *out, struct driver *driver)
{
	fputs("binder transactions:\n", out);
	list_for_each(process, &driver->processes, struct process, in_driver)
		if (has_transactions(process))
			print_process(out, process, false);
}

static void print_process_stats(FILE *out, struct process *process)
{
	struct process_counts counts = process_count(process);

	print_heading(out, process);
	fprintf(out, "  threads: %zu\n  requested threads: %d+%u/%u\n  ready threads %zu\n",
	        counts.threads, process->looper_requested, process->spawned_loopers,
	        process->max_loopers, counts.idle_threads);
	fprintf(out, "  free async space %u\n  nodes: %zu\n", process->arena.oneway_room,
	        counts.nodes);
	fprintf(out, "  refs: %zu s %" PRIu64 " w %" PRIu64 "\n", counts.refs, counts.strong_counts,
	        counts.weak_counts);
	fprintf(out, "  buffers: %zu\n  pending transactions: %zu\n", counts.buffers,
	        counts.pending_transactions);
}

static void print_counts(FILE *out, const char *const *names, const uint64_t *counts)
{
	for (size_t i = 0; i < COMMAND_NUMBERS; i++)
		if (counts[i] > 0)
			fprintf(out, "%s: %" PRIu64 "\n", names[i], counts[i]);
}

void report_stats(FILE *out, struct driver *driver)
{
	fputs("binder stats:\n", out);
	print_counts(out, command_names, driver->history.commands);
	print_counts(out, return_names, driver->history.returns);
	list_for_each(process, &driver->processes, struct process, in_driver)
		print_process_stats(out, process);
}

static void print_ring(FILE *out, const struct history_ring *ring)
{
	for (uint64_t i = ring->count - MIN(ring->count, HISTORY_LENGTH); i < ring->count; i++) {
		const struct history_entry *entry = &ring->entries[i % HISTORY_LENGTH];
		const char *call = entry->oneway ? "async" : "call ";
		char name[TEXT_ESCAPED_SIZE(sizeof(entry->context))];

		fprintf(out,
		        "%" PRIu64 ": %s from %d:%d to %d:%d context %s node %" PRIu64
		        " handle %d size %" PRIu64 ":%" PRIu64 " ret %d/%d l=0\n",
		        entry->id, entry->reply ? "reply" : call, entry->from_pid, entry->from_tid,
		        entry->to_pid, entry->to_tid,
		        text_escape(name, sizeof(name), entry->context, NULL), entry->node_id,
		        (int)entry->handle, entry->data_size, entry->offsets_size,
		        (int)entry->failure, entry->error);
	}
}

void report_transaction_log(FILE *out, struct driver *driver)
{
	print_ring(out, &driver->history.all);
}

void report_failed_transaction_log(FILE *out, struct driver *driver)
{
	print_ring(out, &driver->history.failed);
}
