#include "binderfs/loop.h"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#define TICK_MILLISECONDS 5
#define QUIET_MILLISECONDS 1000

pthread_mutex_t daemon_lock = PTHREAD_MUTEX_INITIALIZER;

static struct {
	int epoll;
	bool quit;
	struct list watches; /* a leak checker cannot see the pointers that epoll holds */
	struct watch clock;
	struct list timers;
	bool ticking;
	bool timers_used; /* since the last tick */
} loop;

int watch_start(struct watch *watch, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	list_init(&watch->link);
	if (epoll_ctl(loop.epoll, EPOLL_CTL_ADD, watch->fd, &event) < 0)
		return last_error();
	list_append(&loop.watches, &watch->link);
	return 0;
}

void watch_stop(struct watch *watch)
{
	epoll_ctl(loop.epoll, EPOLL_CTL_DEL, watch->fd, NULL);
	list_remove(&watch->link);
}

static void set_ticking(bool ticking)
{
	const struct timespec period = { .tv_nsec = ticking ? TICK_MILLISECONDS * 1000000 : 0 };

	timerfd_settime(loop.clock.fd, 0, &(struct itimerspec){ period, period }, NULL);
	loop.ticking = ticking;
}

void timer_init(struct timer *timer, void (*fire)(struct timer *timer))
{
	list_init(&timer->link);
	timer->fire = fire;
}

void timer_start(struct timer *timer, uint32_t milliseconds)
{
	/* One more, because the first tick may come at once. */
	timer->ticks_left =
		((uint64_t)milliseconds + TICK_MILLISECONDS - 1) / TICK_MILLISECONDS + 1;
	list_remove(&timer->link);
	list_append(&loop.timers, &timer->link);
	loop.timers_used = true;
	if (!loop.ticking)
		set_ticking(true);
}

/* Ticks that we were too busy to see do not count: workers were probably held up as well. */
static void tick(struct watch *clock)
{
	struct timer *timer;
	struct list due;
	uint64_t ticks;

	if (read(clock->fd, &ticks, sizeof(ticks)) < 0)
		return;
	if (list_empty(&loop.timers) && !loop.timers_used)
		set_ticking(false);
	loop.timers_used = false;

	list_init(&due);
	list_for_each(running, &loop.timers, struct timer, link) {
		if (--running->ticks_left == 0) {
			list_remove(&running->link);
			list_append(&due, &running->link);
		}
	}
	while ((timer = list_pop(&due, struct timer, link)))
		timer->fire(timer);
}

int loop_init(void)
{
	list_init(&loop.watches);
	list_init(&loop.timers);
	loop.epoll = epoll_create1(EPOLL_CLOEXEC);
	if (loop.epoll < 0)
		return last_error();
	loop.clock.fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
	if (loop.clock.fd < 0)
		return last_error();
	loop.clock.ready = tick;
	return watch_start(&loop.clock, EPOLLIN);
}

/* One event at a time, so that a handler may stop and free any watch. */
void loop_run(void (*on_quiet)(void))
{
	int timeout = -1;

	while (!loop.quit) {
		struct epoll_event event;
		int count = WITHOUT_LOCK(epoll_wait(loop.epoll, &event, 1, timeout));

		if (count == 1) {
			struct watch *watch = event.data.ptr;

			watch->ready(watch);
			timeout = QUIET_MILLISECONDS;
		} else if (count == 0) {
			on_quiet();
			timeout = -1;
		}
	}
}

void loop_quit(void)
{
	loop.quit = true;
}
