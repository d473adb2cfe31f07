/* A ref is one process's hold on another's node. The process knows it by its handle. */
#pragma once

#include <stdint.h>

#include "binderfs/core/tree.h"
#include "util/list.h"

struct node;
struct process;
struct thread;

struct ref {
	uint64_t id;
	struct process *holder;
	struct node *node;
	uint32_t handle;
	uint64_t strong, weak; /* wide enough that no client can count past them */
	struct notice *death, *freeze;
	struct list in_node;
	RB_ENTRY(ref) in_holder;
};

struct ref_table {
	struct ref **by_handle;
	uint32_t capacity;
	uint32_t search_from; /* no handle from 1 up to this one is free */
	RB_HEAD(ref_tree, ref) by_node;
};

/* NULL if there is no such handle, or if `need_strong` and the ref is only weak. */
struct ref *ref_find(struct process *holder, uint32_t handle, bool need_strong);

/*
 * Adds one strong or weak count to the holder's ref for `node`, making the ref if need be.
 * `sender` is the owner's thread if that is sending the node, else NULL: only the owner can make
 * strong a node that nobody holds strongly (-EINVAL). Also -ENOMEM.
 */
int ref_acquire(struct process *holder, struct node *node, bool strong, struct thread *sender,
                uint32_t *handle);

/* Takes one count away, if the handle has one. The last count takes the ref with it. */
void ref_release(struct process *holder, uint32_t handle, bool strong);

/* BC_ACQUIRE and BC_INCREFS. */
int ref_increment(struct process *holder, uint32_t handle, bool strong);

void ref_table_clear(struct ref_table *table);
