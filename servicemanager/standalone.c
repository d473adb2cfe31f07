#include "servicemanager/standalone.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "servicemanager/daemon.h"
#include "servicemanager/declared.h"
#include "util/channel.h"
#include "util/jsonfile.h"
#include "util/log.h"
#include "util/text.h"

struct child {
	pid_t pid;
	int control_fd, request_fd;
};

static bool can_confine(void)
{
	cap_flag_value_t value = CAP_CLEAR;
	cap_t held = cap_get_proc();

	cap_get_flag(held, CAP_SYS_ADMIN, CAP_EFFECTIVE, &value);
	cap_free(held);
	return value == CAP_SET;
}

static int spawn(struct child *child, struct error *error)
{
	bool confined = can_confine();
	int control[2], request[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, control) < 0 ||
	    socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, request) < 0)
		return error_errno(error, "cannot make a channel");
	if (!confined)
		log_line("running unconfined, for lack of CAP_SYS_ADMIN");
	child->pid = fork();
	if (child->pid < 0)
		return error_errno(error, "cannot start a process");
	if (child->pid == 0)
		exit(daemon_run(control[1], request[1], confined));
	close(control[1]);
	close(request[1]);
	child->control_fd = control[0];
	child->request_fd = request[0];
	return 0;
}

/* Checks the list here, where errors can name the file. */
static int open_declared(const char *path, int *fd, struct error *error)
{
	json_auto_t *list = path ? NULL : json_array();
	auto_with(declared_clear) struct declared checked = { 0 };
	int r = path ? jsonfile_read(path, &list, error) : 0;

	if (r == 0)
		r = declared_load(&checked, path ?: "declared", list, error);
	if (r < 0)
		return r;
	*fd = memfd_create("declared", MFD_CLOEXEC);
	if (*fd < 0 || json_dumpfd(list, *fd, JSON_COMPACT) < 0)
		return error_errno(error, "cannot pass on the declared instances");
	return 0;
}

/* Sends `body`, which it takes over, with `fds` and then the policy file if there is one. */
static int call_with_policy(const struct standalone *options, const struct child *child,
                            json_t *taken_body, int *fds, size_t fd_count, struct error *error)
{
	json_auto_t *body = taken_body;
	auto_close int policy_fd = -1;
	char label[1024];

	if (options->policy) {
		policy_fd = open(options->policy, O_RDONLY | O_CLOEXEC | O_NOCTTY);
		if (policy_fd < 0)
			return error_errno(error, "cannot open the policy %s", options->policy);
		fds[fd_count++] = policy_fd;
		text_escape(label, sizeof(label), options->policy, NULL);
		json_object_set_new(body, "policy", json_string(label));
	}
	return channel_call(child->control_fd, take_ptr(body), fds, fd_count, NULL, error);
}

static int start(const struct standalone *options, const struct child *child, struct error *error)
{
	auto_close int folder_fd = open(".", O_PATH | O_CLOEXEC), declared_fd = -1;
	int r;

	if (folder_fd < 0)
		return error_errno(error, "cannot open the working folder");
	r = open_declared(options->declared, &declared_fd, error);
	if (r < 0)
		return r;
	return call_with_policy(options, child,
	                        json_pack("{ss ss ss sb sb sO}", "op", "start", "device",
	                                  options->device, "android", options->android, "vendor",
	                                  options->vendor, "audit", options->audit, "quotas",
	                                  options->quotas),
	                        (int[CHANNEL_MAX_FDS]){ folder_fd, declared_fd }, 2, error);
}

static void reload(const struct standalone *options, const struct child *child)
{
	struct error error;
	int fd;

	if (call_with_policy(options, child, json_pack("{ss}", "op", "reload"), &fd, 0, &error) < 0)
		log_line("keeping the old policy: %s", error.text);
	else
		log_line("reloaded the policy %s", options->policy ?: "default");
}

/* True for a reason to reload, from either process's SIGHUP; false for one to stop. */
static bool wait_for_reload(const struct child *child, int signal_fd)
{
	struct pollfd fds[] = {
		{ .fd = signal_fd, .events = POLLIN },
		{ .fd = child->request_fd, .events = POLLIN },
	};
	auto_with(message_clear) struct message notice = { 0 };
	struct signalfd_siginfo signal;

	if (TEMP_FAILURE_RETRY(poll(fds, ARRAY_SIZE(fds), -1)) < 0)
		return false;
	if (fds[0].revents)
		return read(signal_fd, &signal, sizeof(signal)) > 0 && signal.ssi_signo == SIGHUP;
	return channel_receive(child->request_fd, &notice) == 0;
}

static int reap(struct child *child)
{
	int status;

	close_at(&child->control_fd);
	if (child->pid <= 0 || waitpid(child->pid, &status, 0) < 0)
		return EXIT_FAILURE;
	if (WIFSIGNALED(status))
		log_line("the serving process was killed: %s", strsignal(WTERMSIG(status)));
	return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}

int standalone_run(const struct standalone *options)
{
	struct child child = { .control_fd = -1, .request_fd = -1 };
	auto_close int signal_fd = -1;
	struct error error;
	sigset_t signals;
	int r;

	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal_fd = signalfd(-1, &signals, SFD_CLOEXEC);

	r = signal_fd < 0 ? error_errno(&error, "cannot wait for signals") : spawn(&child, &error);
	if (r == 0)
		r = start(options, &child, &error);
	if (r < 0) {
		log_line("%s", error.text);
		if (child.pid > 0)
			kill(child.pid, SIGKILL);
		return EXIT_FAILURE;
	}
	log_line("serving %s in the dialect of Android %s", options->device, options->android);
	while (wait_for_reload(&child, signal_fd))
		reload(options, &child);
	return reap(&child);
}
