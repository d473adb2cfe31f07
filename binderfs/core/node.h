/*
 * A node is an object that a process has shown to others.
 *
 * The owner keeps the object alive on the driver's word: it hears BR_INCREFS and BR_ACQUIRE when
 * the first weak and strong holder appear, and BR_RELEASE and BR_DECREFS when the last ones go.
 * The node's work item only says "look at me"; what to tell is worked out when it is read.
 */
#pragma once

#include "binderfs/core/tree.h"
#include "binderfs/core/work.h"
#include "util/binder-abi.h"

struct process;
struct thread;

/* The strong or the weak side of a node. */
struct node_hold {
	uint32_t local; /* holds from the owner's own buffers, and from a pending answer */
	bool told;      /* the owner has been asked to hold the object this way */
	bool pending;   /* and has not answered with BC_*_DONE yet */
};

struct node {
	uint64_t id;
	struct process *owner; /* NULL once dead */
	RB_ENTRY(node) in_owner;
	binder_uintptr_t pointer, cookie;
	uint32_t flags; /* FLAT_BINDER_FLAG_* */

	struct list refs;
	uint32_t strong_refs; /* how many of them are strong */
	struct node_hold strong, weak;
	struct work work;

	bool oneway_in_flight;
	struct list oneway_queue;
};

struct node *node_find(struct process *owner, binder_uintptr_t pointer);

/* The owner's node with the lowest pointer above `pointer`, or NULL. */
struct node *node_after(struct process *owner, binder_uintptr_t pointer);

/* For walking over a process's nodes in order. */
struct node *node_first(struct process *owner);
struct node *node_next(struct node *node);

/* Nothing holds the new node: give it a holder, or use it (see node_use). NULL on failure. */
struct node *node_new(struct process *owner, const struct flat_binder_object *object);

/* Holds the node both ways for the owner's life, without telling it. */
void node_pin(struct node *node);

/* Has `thread`, which is sending the node, tell the owner of a new holder with its next read. */
void node_announce(struct node *node, bool strong, struct thread *thread);

/* Call this after a strong or weak holder has gone. May free the node. */
void node_holder_left(struct node *node, bool strong);

void node_hold_locally(struct node *node, bool strong);
void node_release_locally(struct node *node, bool strong);

/*
 * Whoever reaches a node through its owner holds it weakly until done, as on Linux. The end of the
 * use may free the node, or queue work that needs no command, which poll shows all the same.
 */
static inline void node_use(struct node *node)
{
	node_hold_locally(node, false);
}

static inline void node_end_use(struct node *node)
{
	node_release_locally(node, false);
}

/* BC_ACQUIRE_DONE and BC_INCREFS_DONE. */
void node_acknowledge(struct process *owner, const struct binder_ptr_cookie *object, bool strong);

/* Turns the node's work into commands for `thread`. May free the node. */
void node_deliver(struct node *node, struct thread *thread);

/* Oneway calls to one node are delivered in order, each when the one before has been freed. */
void node_queue_oneway(struct node *node, struct work *work);
void node_oneway_done(struct node *node);

/* The owner is dying. The node stays, dead, for as long as refs point to it. */
void node_kill(struct node *node);
