/* An item on the queue of a thread or a process. Reading it yields BR_ commands. */
#pragma once

#include <stdint.h>

#include "util/list.h"

enum work_type {
	WORK_TRANSACTION, /* in struct transaction */
	WORK_NODE,        /* in struct node */
	WORK_NOTICE,      /* in struct notice */
	WORK_RECEIPT,     /* a struct status_work of its own, charged as queued work */
	WORK_ERROR,       /* a struct status_work in struct thread */
};

struct work {
	struct list link;
	enum work_type type;
};

/* Work that is a single BR_ command without an argument. */
struct status_work {
	struct work work;
	uint32_t command;
};

static inline void work_init(struct work *work, enum work_type type)
{
	list_init(&work->link);
	work->type = type;
}

static inline bool work_queued(const struct work *work)
{
	return list_linked(&work->link);
}
