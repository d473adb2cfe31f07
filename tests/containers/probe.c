/*
 * What the container suites cannot do from a shell.
 *
 *   container-probe ask SOCKET TEXT    sends one packet and prints the answer
 *   container-probe freeze PID         prints the outcome of BINDER_FREEZE on /dev/binder
 *   container-probe hold PID FD        takes a copy of that descriptor, says ok, and sleeps
 *   container-probe mount FOLDER       prints the outcome of mounting type binder
 *   container-probe kill-at N COMMAND  kills COMMAND at its Nth system call from its first flock;
 *                                      exits 3 if it ends, or runs another program, before that
 *   container-probe rush SOCKET COMMAND
 *                                      connects at the first instant that COMMAND makes possible;
 *                                      exits 3 if there is none, else 1 if COMMAND fails
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/pidfd.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "util/binder-abi.h"
#include "util/macro.h"

#define EXIT_SURVIVED 3

static int outcome(long result)
{
	puts(result < 0 ? strerrorname_np(errno) : "ok");
	return result < 0;
}

static int connect_to(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	auto_close int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	return connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 ? -1 : take_fd(&fd);
}

static int ask(const char *path, const char *text)
{
	int fd = connect_to(path);
	char answer[4096];
	ssize_t size;

	if (fd < 0)
		return outcome(-1);
	send(fd, text, strlen(text), MSG_NOSIGNAL);
	size = recv(fd, answer, sizeof(answer), 0);
	if (size <= 0) {
		puts("closed");
		return EXIT_FAILURE;
	}
	printf("%.*s\n", (int)size, answer);
	return EXIT_SUCCESS;
}

static int freeze(pid_t pid)
{
	struct binder_freeze_info info = { .pid = pid, .enable = 1 };

	return outcome(ioctl(open("/dev/binder", O_RDWR), BINDER_FREEZE, &info));
}

static int hold(pid_t pid, int fd)
{
	int status = outcome(pidfd_getfd(pidfd_open(pid, 0), fd, 0));

	fflush(stdout);
	return status ?: (int)sleep(60);
}

static pid_t start_traced(char **command)
{
	pid_t pid = fork();

	if (pid == 0) {
		ptrace(PTRACE_TRACEME, 0, 0, 0);
		execvp(command[0], command);
		_exit(127);
	}
	waitpid(pid, NULL, 0);
	ptrace(PTRACE_SETOPTIONS, pid, 0, PTRACE_O_TRACESYSGOOD | PTRACE_O_EXITKILL);
	return pid;
}

/* Lets the process run up to its next system call. Returns that call's number, or -1 at its end. */
static long next_call(pid_t pid)
{
	long pending = 0;
	int status;

	while (ptrace(PTRACE_SYSCALL, pid, 0, pending) == 0 && waitpid(pid, &status, 0) == pid &&
	       WIFSTOPPED(status)) {
		struct __ptrace_syscall_info info = { 0 };

		pending = WSTOPSIG(status) == (SIGTRAP | 0x80) ? 0 : WSTOPSIG(status);
		ptrace(PTRACE_GET_SYSCALL_INFO, pid, sizeof(info), &info);
		if (info.op == PTRACE_SYSCALL_INFO_ENTRY)
			return info.entry.nr;
	}
	return -1;
}

static int kill_at(long step, char **command)
{
	pid_t pid = start_traced(command);

	for (long count = 0, call; (call = next_call(pid)) >= 0 && call != SYS_execve;) {
		if ((count > 0 || call == SYS_flock) && ++count == step) {
			kill(pid, SIGKILL);
			return waitpid(pid, NULL, 0) < 0;
		}
	}
	return EXIT_SURVIVED;
}

static int rush(const char *path, char **command)
{
	pid_t pid = start_traced(command);
	int status;

	while (connect_to(path) < 0)
		if (next_call(pid) < 0)
			return EXIT_SURVIVED;
	ptrace(PTRACE_DETACH, pid, 0, 0);
	waitpid(pid, &status, 0);
	return status != 0;
}

int main(int argc, char **argv)
{
	if (argc == 4 && strcmp(argv[1], "ask") == 0)
		return ask(argv[2], argv[3]);
	if (argc == 3 && strcmp(argv[1], "freeze") == 0)
		return freeze(atoi(argv[2]));
	if (argc == 4 && strcmp(argv[1], "hold") == 0)
		return hold(atoi(argv[2]), atoi(argv[3]));
	if (argc == 3 && strcmp(argv[1], "mount") == 0)
		return outcome(mount("binder", argv[2], "binder", 0, NULL));
	if (argc > 3 && strcmp(argv[1], "kill-at") == 0)
		return kill_at(atol(argv[2]), argv + 3);
	if (argc > 3 && strcmp(argv[1], "rush") == 0)
		return rush(argv[2], argv + 3);
	fputs("bad usage: see the top of tests/containers/probe.c\n", stderr);
	return 2;
}
