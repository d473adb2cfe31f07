#include "binderfs/observe/tracer.h"

#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "binderfs/loop.h"

#define MAX_TRACERS 8
#define RING_SIZE (4096 * sizeof(struct event))
#define BATCH_MILLISECONDS 5

struct tracer {
	struct watch watch;
	struct event *ring; /* NULL in a free slot */
	size_t start, used; /* in bytes; their sum is a whole number of events */
	uint64_t dropped;   /* and not reported yet */
	bool leaving;
};

static struct tracer tracers[MAX_TRACERS];
static unsigned tracer_count;
static struct timer batch;

bool tracers_exist(void)
{
	return tracer_count > 0;
}

static bool push(struct tracer *tracer, const struct event *event)
{
	if (tracer->used + sizeof(*event) > RING_SIZE)
		return false;
	tracer->ring[(tracer->start + tracer->used) % RING_SIZE / sizeof(*event)] = *event;
	tracer->used += sizeof(*event);
	return true;
}

/* The count goes where the gap is, so nothing may overtake it. */
static bool report_drops(struct tracer *tracer)
{
	if (tracer->dropped > 0 &&
	    push(tracer, &(struct event){ .format = EVENT_FORMAT, .dropped = tracer->dropped }))
		tracer->dropped = 0;
	return tracer->dropped == 0;
}

void tracers_add(const struct event *event)
{
	for (struct tracer *tracer = tracers; tracer < tracers + MAX_TRACERS; tracer++) {
		if (!tracer->ring || tracer->leaving)
			continue;
		/* With more in the ring, the timer runs already or the socket is full. */
		if (tracer->used == 0 && !list_linked(&batch.link))
			timer_start(&batch, BATCH_MILLISECONDS);
		if (!event || !report_drops(tracer) || !push(tracer, event))
			tracer->dropped++;
	}
}

static void tracer_stop(struct tracer *tracer)
{
	watch_stop(&tracer->watch);
	close(tracer->watch.fd);
	munmap(tracer->ring, RING_SIZE);
	*tracer = (struct tracer){ 0 };
	tracer_count--;
}

/* Others only ever add to the ring, so they may go on while we send from it. */
static int send_some(struct tracer *tracer)
{
	struct iovec part = { (char *)tracer->ring + tracer->start,
		              MIN(tracer->used, RING_SIZE - tracer->start) };
	const struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	ssize_t sent = WITHOUT_LOCK(sendmsg(tracer->watch.fd, &message, MSG_DONTWAIT));

	if (sent < 0)
		return last_error();
	tracer->used -= sent;
	/* A reader that keeps up never makes us touch most of the ring. */
	tracer->start = tracer->used > 0 ? (tracer->start + sent) % RING_SIZE : 0;
	return 0;
}

static void flush(struct tracer *tracer)
{
	int r = 0;

	for (report_drops(tracer); r == 0 && tracer->used > 0; report_drops(tracer))
		r = send_some(tracer);
	if (r != -EAGAIN && (r < 0 || tracer->leaving))
		tracer_stop(tracer);
}

void tracers_flush(void)
{
	for (struct tracer *tracer = tracers; tracer < tracers + MAX_TRACERS; tracer++)
		if (tracer->ring)
			flush(tracer);
}

static void on_batch_due(struct timer *timer UNUSED)
{
	tracers_flush();
}

/* The socket has room again, or its peer has left. */
static void on_socket(struct watch *watch)
{
	struct tracer *tracer = container_of(watch, struct tracer, watch);
	char byte;
	struct msghdr message = { .msg_iov = &(struct iovec){ &byte, 1 }, .msg_iovlen = 1 };

	if (recvmsg(watch->fd, &message, MSG_DONTWAIT) >= 0 || errno != EAGAIN)
		tracer->leaving = true;
	flush(tracer);
}

int tracer_start(int fd, struct error *error)
{
	auto_close int socket_fd = fd;
	struct tracer *tracer = tracers;
	struct event *ring;
	int r;

	if (tracer_count == MAX_TRACERS)
		return error_set(error, -EBUSY,
		                 "the instance has %d traces already (end one first)", MAX_TRACERS);
	while (tracer->ring)
		tracer++;
	/* Not from the heap, which would keep the pages after the trace. */
	ring = mmap(NULL, RING_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (ring == MAP_FAILED)
		return error_errno(error, "cannot start a trace");
	tracer->watch = (struct watch){ .fd = socket_fd, .ready = on_socket };
	r = watch_start(&tracer->watch, EPOLLOUT | EPOLLRDHUP | EPOLLET);
	if (r < 0) {
		munmap(ring, RING_SIZE);
		return error_sys(error, r, "cannot start a trace");
	}

	take_fd(&socket_fd);
	tracer->ring = ring;
	tracer_count++;
	if (!batch.fire)
		timer_init(&batch, on_batch_due);
	return 0;
}
