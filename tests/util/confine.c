#include <fcntl.h>
#include <linux/nsfs.h>
#include <seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "tests/helpers/unit.h"
#include "util/confine.h"

/* Returns the wait status of a confined process that exits with what `action` returns. */
static int when_confined(int (*action)(void))
{
	static const cap_value_t capabilities[] = { CAP_SYS_NICE };
	static const int syscalls[] = { SCMP_SYS(getuid), SCMP_SYS(capget) };
	const struct confinement confinement = { .capabilities = capabilities,
		                                 .capability_count = 1,
		                                 .syscalls = syscalls,
		                                 .syscall_count = ARRAY_SIZE(syscalls),
		                                 .ioctl_types = { 'b' } };
	struct error error;
	int status = 0;
	pid_t pid;

#ifdef __SANITIZE_ADDRESS__
	print_message("# sanitizer builds only drop privileges\n");
	skip();
#endif
	if (getuid() != 0) {
		print_message("# needs root\n");
		skip();
	}
	pid = fork();
	if (pid == 0) {
		signal(SIGSYS, SIG_DFL);
		if (confine(&confinement, &error) < 0)
			_exit(99);
		_exit(action());
	}
	assert_int_equal(waitpid(pid, &status, 0), pid);
	return status;
}

static void assert_killed(int (*action)(void))
{
	int status = when_confined(action);

	assert_true(WIFSIGNALED(status));
	assert_int_equal(WTERMSIG(status), SIGSYS);
}

static int look_around(void)
{
	if (open("/etc/passwd", O_RDONLY) >= 0 || open("../etc/passwd", O_RDONLY) >= 0)
		return 1;
	return open("self/status", O_RDONLY) < 0 ? 2 : 0;
}

static int check_privileges(void)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, 0 };
	struct __user_cap_data_struct held[2];

	if (capget(&header, held) < 0 || held[0].permitted != 1u << CAP_SYS_NICE ||
	    held[1].permitted)
		return 1;
	return getuid() == CONFINED_ID ? 0 : 2;
}

static int run_a_program(void)
{
	return execl("/self/exe", "again", NULL);
}

static int start_a_process(void)
{
	return fork() < 0;
}

static int open_a_socket(void)
{
	return socket(AF_INET, SOCK_STREAM, 0) < 0;
}

static int write_a_file(void)
{
	return open("self/comm", O_WRONLY) < 0;
}

static int ask_binder(void)
{
	return ioctl(-1, _IO('b', 1)) < 0 && errno == EBADF ? 0 : 1;
}

static int ask_a_namespace(void)
{
	return ioctl(-1, NS_GET_PARENT) < 0;
}

static int type_into_a_terminal(void)
{
	return ioctl(-1, TIOCSTI, "x") < 0 && errno == ENOTTY ? 0 : 1;
}

static int complain(void)
{
	errno = ENODEV;
	perror("# a test's message");
	return 0;
}

TEST(a_confined_process_sees_no_files_but_proc)
{
	assert_int_equal(when_confined(look_around), 0);
}

TEST(a_confined_process_keeps_only_the_listed_capabilities)
{
	assert_int_equal(when_confined(check_privileges), 0);
}

TEST(a_confined_process_dies_on_a_call_that_is_not_listed)
{
	assert_killed(run_a_program);
	assert_killed(start_a_process);
	assert_killed(open_a_socket);
	assert_killed(write_a_file);
}

TEST(a_confined_process_makes_only_ioctls_of_the_listed_types)
{
	assert_int_equal(when_confined(ask_binder), 0);
	assert_killed(ask_a_namespace);
	assert_int_equal(when_confined(type_into_a_terminal), 0);
}

/* libfuse does so when a file system is unmounted under one of its reads or writes. */
TEST(a_confined_process_can_call_perror)
{
	assert_int_equal(when_confined(complain), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_confined_process_sees_no_files_but_proc),
		cmocka_unit_test(a_confined_process_keeps_only_the_listed_capabilities),
		cmocka_unit_test(a_confined_process_dies_on_a_call_that_is_not_listed),
		cmocka_unit_test(a_confined_process_makes_only_ioctls_of_the_listed_types),
		cmocka_unit_test(a_confined_process_can_call_perror),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
