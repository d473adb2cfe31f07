/*
 * Usage: bench-filter
 * Times system calls that are not binder's under our seccomp filter and under one that allows
 * everything, and prints a line "NAME RATIO DETAILS" for each.
 */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/bench/measure.h"
#include "util/trap.h"

#define CALLS 20000

/* A child under a filter. On each order, one byte, it makes CALLS system calls. */
struct filtered {
	pid_t pid;
	int orders, reports;
	char order;
};

static void allow_everything(void)
{
	struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);

	require(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
	                syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
	                        SECCOMP_FILTER_FLAG_SPEC_ALLOW,
	                        &(struct sock_fprog){ 1, &allow }) == 0,
	        "load a filter");
}

static void trap_binder(void)
{
	struct error error;

	require(trap_install(&error) >= 0, error.text);
}

static struct filtered start(void (*load_filter)(void))
{
	int orders[2], reports[2], pending;
	char order;
	pid_t pid;

	require(pipe(orders) == 0 && pipe(reports) == 0, "make pipes");
	pid = fork_child();
	if (pid > 0)
		return (struct filtered){ pid, orders[1], reports[0], 0 };

	load_filter();
	while (read(orders[0], &order, 1) == 1) {
		for (int i = 0; i < CALLS; i++)
			order == 'i' ? ioctl(orders[0], FIONREAD, &pending) : getppid();
		require(write(reports[1], "", 1) == 1, "report");
	}
	_exit(EXIT_SUCCESS);
}

static void give_order(void *subject)
{
	struct filtered *child = subject;
	char byte;

	require(write(child->orders, &child->order, 1) == 1 && read(child->reports, &byte, 1) == 1,
	        "reach a child");
}

static void compare(const char *name, char order, struct filtered *ours, struct filtered *plain)
{
	struct candidate both[] = { { NULL, give_order, ours, 0 }, { NULL, give_order, plain, 0 } };

	ours->order = plain->order = order;
	measure(both, 2, 101, 1);
	printf("%s %.2f %.0f ns over %.0f ns\n", name, both[0].nanoseconds / both[1].nanoseconds,
	       both[0].nanoseconds / CALLS, both[1].nanoseconds / CALLS);
}

int main(void)
{
	struct filtered ours, plain;

	use_cpus(getpid(), 1);
	ours = start(trap_binder);
	plain = start(allow_everything);
	compare("other-syscalls", 'p', &ours, &plain);
	compare("other-ioctls", 'i', &ours, &plain);
	end_child(ours.pid);
	end_child(plain.pid);
	return EXIT_SUCCESS;
}
