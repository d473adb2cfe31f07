/* binderfsd: Android's binder driver and binderfs, in user space, for one instance. */
#include <linux/seccomp.h>
#include <malloc.h>
#include <seccomp.h>
#include <signal.h>

#include "binderfs/arguments.h"
#include "binderfs/control.h"
#include "binderfs/daemon.h"
#include "binderfs/descriptor.h"
#include "binderfs/files.h"
#include "binderfs/fuse/filesystem.h"
#include "binderfs/lanes/match.h"
#include "binderfs/mapping.h"
#include "binderfs/observe/observe.h"
#include "binderfs/opener.h"
#include "binderfs/operations.h"
#include "binderfs/procfs.h"
#include "util/confine.h"
#include "util/log.h"

/* It keeps no capability. What takes one is the broker's. */
static const int syscalls[] = {
	SCMP_SYS(bind),          SCMP_SYS(connect),      SCMP_SYS(dup3),
	SCMP_SYS(epoll_create1), SCMP_SYS(eventfd2),     SCMP_SYS(ftruncate),
	SCMP_SYS(getsockname),   SCMP_SYS(getsockopt),   SCMP_SYS(getpriority),
	SCMP_SYS(getuid),        SCMP_SYS(memfd_create), SCMP_SYS(pidfd_open),
	SCMP_SYS(pwrite64),      SCMP_SYS(socketpair),   SCMP_SYS(statx),
};

/*
 * All threads allocate under one lock, and large payloads should reuse their pages. The keeper has
 * turned off the caches of the threads, which only the environment can do.
 */
static void tune_allocator(void)
{
	mallopt(M_ARENA_MAX, 1);
	mallopt(M_MMAP_THRESHOLD, 2 << 20);
	mallopt(M_TRIM_THRESHOLD, 4 << 20);
}

/* Free pages between used ones would otherwise stay ours, however long ago the load was. */
static void give_memory_back(void)
{
	descriptors_shrink();
	malloc_trim(0);
}

static int set_up(const struct arguments *arguments, struct error *error)
{
	const struct confinement confinement = {
		.syscalls = syscalls,
		.syscall_count = ARRAY_SIZE(syscalls),
		.ioctl_types = { SECCOMP_IOC_MAGIC, PIDFD_IOCTL_TYPE },
		.id = arguments->id,
	};
	int r;

	tune_allocator();
	signal(SIGPIPE, SIG_IGN);
	daemon_init(&client_operations);
	workers_init();
	observe_init();
	openers_init();
	mappings_init();
	r = loop_init();
	if (r == 0)
		r = files_init();
	if (r == 0)
		r = descriptors_init();
	if (r == 0)
		r = control_start(arguments->control_fd);
	if (r < 0)
		return error_sys(error, r, "cannot start");

	r = match_init(error);
	if (r == 0)
		r = procfs_init(error);
	return r < 0 ? r : confine(&confinement, error);
}

int main(int argc, char **argv)
{
	const struct arguments arguments =
		arguments_parse(argc, argv, "The binder driver of one binderbox instance");
	struct error error;

	if (set_up(&arguments, &error) < 0) {
		log_line("%s", error.text);
		return EXIT_FAILURE;
	}

	pthread_mutex_lock(&daemon_lock);
	loop_run(give_memory_back);
	observe_finish();
	/* A worker may be waiting on our own file system, and would keep us from exiting. */
	filesystem_abort_all();
	return EXIT_SUCCESS;
}
