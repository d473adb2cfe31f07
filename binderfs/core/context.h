/* A context is one binder device: a world of its own, with one manager behind handle 0. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "util/binder-abi.h"

struct account;
struct process;

struct context {
	unsigned references;
	struct account *payer;
	struct node *manager;
	/* The first manager decides who may follow it. */
	bool had_manager;
	bool manager_was_helper;
	uid_t manager_uid;
	char name[];
};

/* Returns the first reference, or NULL past the quota or without memory. */
struct context *context_new(struct account *payer, const char *name);
struct context *context_ref(struct context *context);
void context_unref(struct context *context);

/* Makes `object` of `process`, whose caller runs as `euid`, the manager of its context. */
int context_set_manager(struct process *process, uid_t euid,
                        const struct flat_binder_object *object);
