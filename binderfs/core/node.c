#include "binderfs/core/node.h"

#include "binderfs/core/notice.h"
#include "binderfs/core/process.h"
#include "binderfs/core/ref.h"
#include "binderfs/core/thread.h"

static int compare_nodes(const struct node *a, const struct node *b)
{
	return COMPARE(a->pointer, b->pointer);
}

TREE_FUNCTIONS(node_tree, node, in_owner, compare_nodes)

struct node *node_find(struct process *owner, binder_uintptr_t pointer)
{
	return RB_FIND(node_tree, &owner->nodes, &(struct node){ .pointer = pointer });
}

struct node *node_after(struct process *owner, binder_uintptr_t pointer)
{
	if (pointer == UINT64_MAX)
		return NULL;
	return RB_NFIND(node_tree, &owner->nodes, &(struct node){ .pointer = pointer + 1 });
}

struct node *node_first(struct process *owner)
{
	return RB_MIN(node_tree, &owner->nodes);
}

struct node *node_next(struct node *node)
{
	return RB_NEXT(node_tree, NULL, node);
}

struct node *node_new(struct process *owner, const struct flat_binder_object *object)
{
	struct node *node = account_new(owner->account, RESOURCE_NODES, sizeof(*node));

	if (!node)
		return NULL;
	node->id = ++owner->driver->last_id;
	node->owner = owner;
	node->pointer = object->binder;
	node->cookie = object->cookie;
	node->flags = object->flags;
	list_init(&node->refs);
	list_init(&node->oneway_queue);
	work_init(&node->work, WORK_NODE);
	RB_INSERT(node_tree, &owner->nodes, node);
	return node;
}

/* From here on the charges for its refs are what bounds the node. */
static void disown(struct node *node)
{
	list_remove(&node->work.link);
	RB_REMOVE(node_tree, &node->owner->nodes, node);
	account_refund(node->owner->account, RESOURCE_NODES, 1);
	node->owner = NULL;
}

static void node_free(struct node *node)
{
	if (node->owner)
		disown(node);
	free(node);
}

static struct node_hold *hold_of(struct node *node, bool strong)
{
	return strong ? &node->strong : &node->weak;
}

static bool has_holder(const struct node *node, bool strong)
{
	if (strong)
		return node->strong_refs || node->strong.local;
	return !list_empty(&node->refs) || node->weak.local;
}

void node_pin(struct node *node)
{
	node->strong.local++;
	node->weak.local++;
	node->strong.told = node->weak.told = true;
}

/*
 * The news goes to the sender's own queue because the sender keeps the object alive only until
 * its call is over, and the owner must have taken its own hold by then.
 */
void node_announce(struct node *node, bool strong, struct thread *thread)
{
	if (hold_of(node, strong)->told || (!strong && work_queued(&node->work)))
		return;
	list_remove(&node->work.link);
	thread_queue_quietly(thread, &node->work);
}

void node_holder_left(struct node *node, bool strong)
{
	if (has_holder(node, strong))
		return;
	if (node->strong.told || node->weak.told) {
		if (!work_queued(&node->work))
			process_queue(node->owner, &node->work);
	} else if (!has_holder(node, !strong)) {
		node_free(node);
	}
}

void node_hold_locally(struct node *node, bool strong)
{
	hold_of(node, strong)->local++;
}

void node_release_locally(struct node *node, bool strong)
{
	hold_of(node, strong)->local--;
	node_holder_left(node, strong);
}

void node_acknowledge(struct process *owner, const struct binder_ptr_cookie *object, bool strong)
{
	struct node *node = node_find(owner, object->ptr);

	if (!node)
		return;
	node_use(node);
	if (node->cookie == object->cookie && hold_of(node, strong)->pending) {
		hold_of(node, strong)->pending = false;
		node_release_locally(node, strong);
	}
	node_end_use(node);
}

/* We hold the node until the owner answers, so that no release can overtake the request. */
static void ask_to_hold(struct node_hold *hold)
{
	hold->told = hold->pending = true;
	hold->local++;
}

void node_deliver(struct node *node, struct thread *thread)
{
	const struct binder_ptr_cookie object = { node->pointer, node->cookie };
	bool strong = has_holder(node, true);
	bool weak = strong || has_holder(node, false);

	if (weak && !node->weak.told) {
		ask_to_hold(&node->weak);
		thread_emit(thread, BR_INCREFS, &object);
	}
	if (strong && !node->strong.told) {
		ask_to_hold(&node->strong);
		thread_emit(thread, BR_ACQUIRE, &object);
	}
	if (!strong && node->strong.told) {
		node->strong.told = false;
		thread_emit(thread, BR_RELEASE, &object);
	}
	if (!weak) {
		if (node->weak.told)
			thread_emit(thread, BR_DECREFS, &object);
		node_free(node);
	}
}

void node_queue_oneway(struct node *node, struct work *work)
{
	if (node->oneway_in_flight) {
		list_append(&node->oneway_queue, &work->link);
		return;
	}
	node->oneway_in_flight = true;
	process_queue(node->owner, work);
}

void node_oneway_done(struct node *node)
{
	struct work *next = list_pop(&node->oneway_queue, struct work, link);

	if (next)
		process_queue(node->owner, next);
	else
		node->oneway_in_flight = false;
}

void node_kill(struct node *node)
{
	process_discard_work(node->owner, &node->oneway_queue);
	disown(node);
	node->strong = node->weak = (struct node_hold){ 0 };

	list_for_each(ref, &node->refs, struct ref, in_node)
		notice_death(ref);
	node_holder_left(node, false);
}
