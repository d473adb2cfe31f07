#include "binderfs/seccomp/listener.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "binderfs/core/ops.h"

static void listener_unref(struct listener *listener)
{
	if (--listener->references > 0)
		return;
	close(listener->watch.fd);
	free(listener);
}

static bool has_hung_up(const struct listener *listener)
{
	struct pollfd state = { .fd = listener->watch.fd };

	return listener->hung_up || (poll(&state, 1, 0) == 1 && (state.revents & POLLHUP));
}

/* Waits in the ioctl itself: epoll would add a system call. */
static bool receive(struct source *source)
{
	struct listener *listener = container_of(source, struct listener, source);
	struct seccomp_notif notification = { 0 };

	if (!listener->hung_up &&
	    WITHOUT_LOCK(ioctl(listener->watch.fd, SECCOMP_IOCTL_NOTIF_RECV, &notification)) == 0) {
		listener->handle((struct trap){ listener, notification.id }, &notification);
		return true;
	}
	if ((errno == ENOENT || errno == EINTR) && !has_hung_up(listener))
		return true;

	listener->stopped = true;
	timer_stop(&listener->interrupting);
	listener_unref(listener);
	return false;
}

/* Before Linux 6.11 the ioctl sleeps through a hang-up. A signal may come too early: repeat it. */
static void interrupt_worker(struct timer *timer)
{
	source_interrupt(&container_of(timer, struct listener, interrupting)->source);
	timer_start(timer, 10);
}

static void hang_up(struct watch *watch)
{
	struct listener *listener = container_of(watch, struct listener, watch);

	watch_stop(watch);
	listener->hung_up = true;
	if (!listener->stopped)
		interrupt_worker(&listener->interrupting);
	listener_unref(listener);
}

int listener_start(int fd, trap_handler *handle)
{
	struct listener *listener = malloc(sizeof(*listener));
	int r;

	if (!listener) {
		close(fd);
		return -ENOMEM;
	}
	*listener = (struct listener){
		.references = 1,
		.handle = handle,
		.watch = { .fd = fd, .ready = hang_up },
		.source = { .receive = receive },
	};
	timer_init(&listener->interrupting, interrupt_worker);

	r = watch_start(&listener->watch, 0);
	if (r == 0)
		r = source_start(&listener->source);
	if (r < 0) {
		watch_stop(&listener->watch);
		listener_unref(listener);
		return r;
	}
	listener->references++; /* the watch's, and the worker's */
	return 0;
}

struct trap trap_hold(struct trap trap)
{
	trap.listener->references++;
	return trap;
}

void trap_release(struct trap trap)
{
	listener_unref(trap.listener);
}

static int control(struct trap trap, unsigned long operation, const void *argument)
{
	int r = TEMP_FAILURE_RETRY(ioctl(trap.listener->watch.fd, operation, argument));

	if (r >= 0)
		return r;
	return errno == ENOENT || errno == ESRCH ? CALLER_GONE : last_error();
}

bool trap_is_waiting(struct trap trap)
{
	return control(trap, SECCOMP_IOCTL_NOTIF_ID_VALID, &trap.id) == 0;
}

int trap_answer(struct trap trap, int result)
{
	struct seccomp_notif_resp response = { .id = trap.id, .error = result };

	return control(trap, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

int trap_pass_to_kernel(struct trap trap)
{
	struct seccomp_notif_resp response = { .id = trap.id,
		                               .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE };

	return control(trap, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

int trap_install_fd(struct trap trap, int fd, int number)
{
	struct seccomp_notif_addfd addition = {
		.id = trap.id,
		.flags = number < 0 ? 0 : SECCOMP_ADDFD_FLAG_SETFD,
		.srcfd = fd,
		.newfd = MAX(number, 0),
		.newfd_flags = O_CLOEXEC,
	};

	return control(trap, SECCOMP_IOCTL_NOTIF_ADDFD, &addition);
}
