/*
 * The daemon's one lock, and its main thread.
 *
 * All of the daemon's code runs under the lock, and lets go of it only around a system call that
 * may block. The main thread serves FUSE, the control channel and timers. It never waits for a
 * client, because clients, and workers that touch a client's memory or files, wait for it.
 */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "util/list.h"

extern pthread_mutex_t daemon_lock;

/* Evaluates `expression` with the lock released. Keeps errno. */
#define WITHOUT_LOCK(expression) \
	({ \
		pthread_mutex_unlock(&daemon_lock); \
		__auto_type unlocked_result = (expression); \
		pthread_mutex_lock(&daemon_lock); \
		unlocked_result; \
	})

int loop_init(void);

/*
 * Calls `on_quiet` once whenever a second has passed without an event. Each job of a worker starts
 * a timer, so that means that the whole daemon has had nothing to do.
 */
void loop_run(void (*on_quiet)(void));
void loop_quit(void);

struct watch {
	int fd;
	void (*ready)(struct watch *watch);
	struct list link;
};

/* `events` are epoll's. The watch may be stopped even if this fails. */
int watch_start(struct watch *watch, uint32_t events);

/* For the main thread only, which may have an event for the watch in hand. Leaves it open. */
void watch_stop(struct watch *watch);

/*
 * Most timers are stopped microseconds after they start, so neither takes a system call: they
 * count the ticks of a clock that runs only while they are in use.
 */
struct timer {
	struct list link;
	uint32_t ticks_left;
	void (*fire)(struct timer *timer);
};

void timer_init(struct timer *timer, void (*fire)(struct timer *timer));
void timer_start(struct timer *timer, uint32_t milliseconds);

static inline void timer_stop(struct timer *timer)
{
	list_remove(&timer->link);
}
