/*
 * Workers run the jobs that touch a client's memory or files, any of which may block for ever.
 *
 * Waking a thread costs more than most jobs do. So the worker that receives a request also runs
 * it, and then the requests that it has woken: one binder call is one thread's work. If a job
 * takes too long, a timer hands the worker's other duties to a new thread. For as long as that
 * job is stuck, every other job of the same uid gets a thread of its own, within the quota on
 * stalls. A client can therefore delay the others once, by a few ticks, and no more.
 */
#pragma once

#include "binderfs/core/ledger.h"
#include "util/list.h"

struct job {
	struct list link;
	struct account *owner;
	void (*run)(struct job *job); /* may free the job */
};

void job_queue(struct job *job);

/* Something that a worker of its own waits on, and that turns into jobs. */
struct source {
	/* Blocks for the next event. Returns false at the end, after which it is not used again. */
	bool (*receive)(struct source *source);
	struct worker *worker;
};

int source_start(struct source *source);

/* Makes the system call that the source's worker is in, if any, fail with EINTR. */
void source_interrupt(struct source *source);

void workers_init(void);
