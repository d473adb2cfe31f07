#include "binderfs/seccomp/listener.h"

#include <fcntl.h>
#include <poll.h>
#include <seccomp.h>
#include <sys/ioctl.h>

#include "binderfs/core/ops.h"
#include "binderfs/seccomp/ioctl.h"
#include "binderfs/seccomp/mount.h"
#include "util/trap.h"

static const struct {
	const char *name;
	trap_handler *handle;
} handlers[] = {
	{ "ioctl", trapped_ioctl },
	{ "mount", trapped_mount },
	{ "fsopen", trapped_fsopen },
};

/* The numbers of those calls on each architecture, the host's own first. */
static struct route {
	uint32_t architecture;
	int number;
	trap_handler *handle;
} routes[3 * ARRAY_SIZE(handlers)];
static size_t route_count;

static void add_routes(uint32_t token)
{
	for (size_t i = 0; i < ARRAY_SIZE(handlers); i++)
		routes[route_count++] = (struct route){
			/* x32 calls arrive as x86-64 ones, with a high bit in the number. */
			.architecture = token == SCMP_ARCH_X32 ? SCMP_ARCH_X86_64 : token,
			.number = seccomp_syscall_resolve_name_arch(token, handlers[i].name),
			.handle = handlers[i].handle,
		};
}

static void dispatch(struct listener *listener, const struct seccomp_notif *notification)
{
	struct trap trap = { listener, notification->id };

	for (const struct route *route = routes; route < routes + route_count; route++) {
		if (route->number == notification->data.nr &&
		    route->architecture == notification->data.arch) {
			route->handle(trap, notification);
			return;
		}
	}
	trap_answer(trap, -ENOSYS);
}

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
		dispatch(listener, &notification);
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

int listener_start(int fd)
{
	struct listener *listener = malloc(sizeof(*listener));
	int r;

	if (!listener) {
		close(fd);
		return -ENOMEM;
	}
	*listener = (struct listener){
		.references = 1,
		.watch = { fd, hang_up },
		.source = { .receive = receive },
	};
	timer_init(&listener->interrupting, interrupt_worker);
	if (route_count == 0) {
		add_routes(seccomp_arch_native());
		for (const uint32_t *token = trap_compat_architectures; *token; token++)
			add_routes(*token);
	}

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
