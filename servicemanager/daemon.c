#include "servicemanager/daemon.h"

#include <binderbox/binderbox.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <linux/netlink.h>
#include <malloc.h>
#include <poll.h>
#include <seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/vfs.h>

#include "servicemanager/audit.h"
#include "servicemanager/demand.h"
#include "servicemanager/manager.h"
#include "servicemanager/report.h"
#include "util/android.h"
#include "util/channel.h"
#include "util/clock.h"
#include "util/confine.h"
#include "util/file.h"
#include "util/jsonfile.h"
#include "util/jsonvalue.h"
#include "util/log.h"

/* Only HIDL's `add` makes a call that has a reply, to a service that waits for us. */
#define CALL_TIMEOUT_MS 3000

/* The descriptors of `start`. The policy is optional, and the pack of "vintf" comes last. */
enum {
	START_FOLDER,
	START_DECLARED,
	START_POLICY
};

struct daemon {
	int control_fd, request_fd, signal_fd;
	int device_fd; /* the process's */
	struct bb_process *process;
	struct manager *manager;
	struct relay relay;
	uid_t id;
	bool gets_contexts, gets_programs;
	bool stopping;
};

static void daemon_clear(struct daemon *daemon)
{
	bb_process_close(daemon->process);
	manager_free(daemon->manager);
	relay_clear(&daemon->relay);
	close_at(&daemon->signal_fd);
}

/* The channel does not block, so a keeper that is busy loses a notice and delays nobody. */
static void notify_demand(void *data, const char *name)
{
	const struct daemon *daemon = data;

	channel_send(daemon->request_fd, json_pack("{ss ss}", "op", "demand", "name", name), NULL,
	             0);
}

/* The keeper may send the same open file again after a restart. */
static int rewound(int fd)
{
	lseek(fd, 0, SEEK_SET);
	return fd;
}

static int load_policy(const struct message *message, size_t fd_index, struct policy **policy,
                       struct error *error)
{
	if (message->fd_count <= fd_index)
		return policy_default(policy, error);
	return policy_read_fd(message_string(message, "policy"), rewound(message->fds[fd_index]),
	                      policy, error);
}

static int load_declared(struct manager *manager, const struct message *start, struct error *error)
{
	json_auto_t *list = NULL;
	int r;

	if (manager->kind == POLICY_VNDBINDER)
		return 0;
	r = jsonfile_read_fd("declared", rewound(start->fds[START_DECLARED]), &list, error);
	r = r ?: declared_load(&manager->declared, "declared", list, error);
	if (r == 0 && declared_add_hidl(&manager->declared, &manager->vintf) < 0)
		return error_sys(error, -ENOMEM, "cannot keep the declared instances");
	return r;
}

static int configure(struct manager *manager, const struct message *start, struct error *error)
{
	const char *hint = message_string(start, "dialect_hint");
	json_t *body = start->body, *name;
	size_t i;
	int r;

	if (hint[0])
		snprintf(manager->dialect_hint, sizeof(manager->dialect_hint), "%s", hint);
	json_array_foreach(json_object_get(body, "on_demand"), i, name)
		if (demand_configure(manager, json_string_value(name) ?: "") < 0)
			return error_sys(error, -ENOMEM, "cannot keep the on-demand services");
	r = identity_map_load(&manager->identities, json_object_get(body, "uid_map"),
	                      json_integer_value(json_object_get(body, "pid_level")), error);
	if (r == 0)
		r = quotas_configure(&manager->registry.quotas, json_object_get(body, "quotas"),
		                     error);
	if (r == 0)
		r = load_declared(manager, start, error);
	if (r < 0 || !json_is_true(json_object_get(body, "audit")))
		return r;
	r = audit_open(NETLINK_AUDIT, 0, message_string(start, "instance"), &manager->audit, error);
	return r < 0 ? r : audit_announce(manager->audit, error);
}

static enum policy_manager kind_of(const struct message *start)
{
	if (flag_at(start->body, "hidl"))
		return POLICY_HWBINDER;
	return flag_at(start->body, "vendor") ? POLICY_VNDBINDER : POLICY_BINDER;
}

static int make_manager(struct daemon *daemon, const struct message *start, struct error *error)
{
	const char *version = message_string(start, "android");
	enum bb_android android = BB_ANDROID_14;
	struct policy *policy;
	int r;

	if (bb_android_parse(version, &android) < 0)
		return android_version_check(version, error) ?: -EINVAL;
	r = load_policy(start, START_POLICY, &policy, error);
	if (r < 0)
		return r;
	daemon->manager = manager_new(kind_of(start), android, policy);
	if (!daemon->manager)
		return error_sys(error, -ENOMEM, "cannot make the manager");
	daemon->manager->relay = &daemon->relay;
	daemon->manager->demand = notify_demand;
	daemon->manager->demand_data = daemon;
	return configure(daemon->manager, start, error);
}

static bool is_on_binderfsd(const struct message *start)
{
	auto_close int device = openat(start->fds[START_FOLDER], message_string(start, "device"),
	                               O_PATH | O_CLOEXEC);
	struct statfs filesystem;

	return fstatfs(device, &filesystem) == 0 && filesystem.f_type == FUSE_SUPER_MAGIC;
}

static bool kernel_labels_processes(void)
{
	auto_free char *label = NULL;

	return file_read(AT_FDCWD, "/proc/self/attr/current", 4096, &label, NULL) == 0;
}

/* Whether the driver tells us all that the selectors of `policy` go by. */
static int check_selectors(const struct daemon *daemon, const struct policy *policy,
                           struct error *error)
{
	struct policy_summary summary = policy_summarize(policy);

	if (summary.uses_programs && !daemon->gets_programs)
		return error_set(error, -EOPNOTSUPP,
		                 "%s has \"program\" selectors, but only the user backend tells "
		                 "which program calls (use that backend, or select by uid)",
		                 policy_label(policy));
	if (summary.uses_contexts && !daemon->gets_contexts)
		return error_set(
			error, -EOPNOTSUPP,
			kernel_labels_processes()
				? "%s has \"context\" selectors, and the policy at the start had none "
				  "(restart the instance to use them)"
				: "%s has \"context\" selectors, but no security module labels "
				  "processes on this kernel (select by uid or appid)",
			policy_label(policy));
	return 0;
}

/*
 * A node asks when it is made, or never. binderfsd always has an answer, so there we ask for all
 * that a later policy may need. Linux fails every call to a node that asks for contexts if no
 * security module labels processes.
 */
static int ask_about_callers(struct daemon *daemon, const struct message *start,
                             struct error *error)
{
	bool on_binderfsd = is_on_binderfsd(start);
	struct manager *manager = daemon->manager;

	daemon->gets_programs = on_binderfsd && bb_process_offers_programs(daemon->process);
	daemon->gets_contexts = on_binderfsd || (policy_summarize(manager->policy).uses_contexts &&
	                                         kernel_labels_processes());
	if (daemon->gets_programs)
		bb_object_request_program(manager->self);
	else if (daemon->gets_contexts)
		bb_object_request_context(manager->self);
	return check_selectors(daemon, manager->policy, error);
}

static int take_device(struct daemon *daemon, const struct message *start, struct error *error)
{
	const char *device = message_string(start, "device");
	int r = bb_process_open_at(start->fds[START_FOLDER], device, &daemon->process);

	if (r == 0) {
		bb_process_set_android(daemon->process, daemon->manager->android);
		bb_process_set_tag(daemon->process, daemon->manager->tag);
	}
	if (r < 0)
		return error_set(error, r, "cannot open the binder device %s: %s", device,
		                 bb_strerror(r));
	r = ask_about_callers(daemon, start, error);
	if (r < 0)
		return r;
	r = bb_process_become_manager(daemon->process, daemon->manager->self);
	if (r == -EBUSY)
		return error_set(
			error, r,
			"%s has a service manager already (start the instance without one)",
			device);
	return r < 0 ? error_set(error, r, "cannot become the manager of %s: %s", device,
	                         bb_strerror(r))
	             : 0;
}

static void log_lack(const char *why)
{
	log_line("not fully confined: %s", why);
}

/* Kept: the binder device, the two channels, the log, and the way to the scribe of audit.h. */
static int confine_manager(const struct daemon *daemon, bool strict, struct error *error)
{
	static const int syscalls[] = {
		SCMP_SYS(memfd_create), /* for reports */
		SCMP_SYS(sysinfo),      /* qsort asks how much memory there is */
		SCMP_SYS(geteuid),
	};
	struct confinement confinement = {
		.id = daemon->id,
		.syscalls = syscalls,
		.syscall_count = ARRAY_SIZE(syscalls),
		.ioctl_types = { 'b' }, /* binder's */
		.has_mailboxes = true,
	};

	/* Without a controlling terminal, no ioctl can type into the one that the log goes to. */
	setsid();
	return confine_as_possible(&confinement, strict ? NULL : log_lack, error);
}

/* `request` holds the keys of a `vintf` request, and the pack. */
static int load_vintf(struct daemon *daemon, const struct message *request, struct error *error)
{
	auto_with(filepack_clear) struct filepack pack = { 0 };
	struct vintf_skus skus = { string_at(request->body, "vendor_sku"),
		                   string_at(request->body, "odm_sku") };
	int r = request->fd_count == 1 ? filepack_read(&pack, request->fds[0]) : -EBADF;

	if (r < 0)
		return error_sys(error, r, "cannot read the pack of VINTF manifests");
	return manager_load_vintf(daemon->manager, &pack, skus, error);
}

/* Moves the part of `start` that has to wait for the confinement to *vintf. */
static int set_up(struct daemon *daemon, struct message *vintf, struct error *error)
{
	auto_with(message_clear) struct message start = { 0 };
	int r = channel_receive(daemon->control_fd, &start);

	if (r < 0)
		return error_sys(error, r, "cannot read the control channel");
	if (json_is_object(json_object_get(start.body, "vintf")) && start.fd_count > 0) {
		vintf->body = json_incref(json_object_get(start.body, "vintf"));
		vintf->fds[vintf->fd_count++] = take_fd(&start.fds[--start.fd_count]);
	}
	if (strcmp(message_string(&start, "op"), "start") != 0 || start.fd_count <= START_DECLARED)
		return error_set(error, -EPROTO, "the first request must be a complete `start`");
	r = make_manager(daemon, &start, error);
	if (r == 0 && daemon->manager->audit)
		r = audit_delegate(daemon->manager->audit, daemon->id, error);
	return r < 0 ? r : take_device(daemon, &start, error);
}

/* Only once we are confined: this call gives binderfsd our memory. */
static int start_polling(struct daemon *daemon, struct error *error)
{
	int r = daemon->device_fd = bb_poll_start(daemon->process);

	if (r >= 0)
		r = bb_poll_set_timeout(daemon->process, CALL_TIMEOUT_MS);
	return r < 0 ? error_set(error, r, "cannot read from binder: %s", bb_strerror(r)) : 0;
}

static int obey_start(struct daemon *daemon, bool strict, struct error *error)
{
	auto_with(message_clear) struct message vintf = { 0 };
	int r = set_up(daemon, &vintf, error);

	if (r == 0)
		r = confine_manager(daemon, strict, error) ?: start_polling(daemon, error);
	return r == 0 && vintf.body ? load_vintf(daemon, &vintf, error) : r;
}

static int reload(struct daemon *daemon, const struct message *message, struct error *error)
{
	auto_policy struct policy *policy = NULL;
	int r = load_policy(message, 0, &policy, error);

	if (r == 0)
		r = check_selectors(daemon, policy, error);
	if (r < 0)
		return r;
	policy_free(daemon->manager->policy);
	daemon->manager->policy = take_ptr(policy);
	return 0;
}

static int write_report(json_t *taken_report, int *fd, struct error *error)
{
	json_auto_t *report = taken_report;
	auto_free char *text = report ? json_dumps(report, JSON_COMPACT) : NULL;
	int r = -ENOMEM;

	if (text) {
		*fd = memfd_create("report", MFD_CLOEXEC);
		r = *fd < 0 ? last_error() : file_write_all(*fd, text, strlen(text));
	}
	if (r < 0)
		return error_sys(error, r, "cannot write the report");
	rewound(*fd);
	return 0;
}

static int answer(struct daemon *daemon, const struct message *message, int *fd,
                  struct error *error)
{
	const char *op = message_string(message, "op");

	if (strcmp(op, "reload") == 0)
		return reload(daemon, message, error);
	if (strcmp(op, "vintf") == 0)
		return load_vintf(daemon, message, error);
	if (strcmp(op, "fit") == 0) {
		quotas_fit(&daemon->manager->registry.quotas, integer_at(message->body, "memory"));
		return 0;
	}
	if (strcmp(op, "stat") == 0)
		return write_report(manager_stat(daemon->manager), fd, error);
	if (strcmp(op, "metrics") == 0)
		return write_report(manager_metrics(daemon->manager), fd, error);
	return error_set(error, -EOPNOTSUPP, "unknown request \"%.64s\"", op);
}

static void serve_control(struct daemon *daemon)
{
	auto_with(message_clear) struct message message = { 0 };
	auto_close int fd = -1;
	struct error error;
	int r = channel_receive(daemon->control_fd, &message);

	if (r < 0) {
		daemon->stopping = true;
		return;
	}
	r = answer(daemon, &message, &fd, &error);
	if (r < 0)
		channel_send_error(daemon->control_fd, r, &error);
	else
		channel_send(daemon->control_fd, json_object(), &fd, fd >= 0);
	malloc_trim(0);
}

static void serve_signal(struct daemon *daemon)
{
	struct signalfd_siginfo signal;

	if (read(daemon->signal_fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGHUP)
		channel_send(daemon->request_fd, json_pack("{ss}", "op", "reload"), NULL, 0);
	else
		daemon->stopping = true;
}

static uint64_t milliseconds_now(void)
{
	return clock_ns(CLOCK_MONOTONIC) / NS_PER_MS;
}

/*
 * Each source gets one turn in each round, so that a flood of calls cannot shut the keeper out.
 * Returns 1 to stop.
 */
static int serve_round(void *data)
{
	struct daemon *daemon = data;
	uint64_t deadline = manager_deadline(daemon->manager), now = milliseconds_now();
	struct pollfd fds[] = {
		{ 0 }, /* the relay's */
		{ .fd = daemon->control_fd, .events = POLLIN },
		{ .fd = daemon->signal_fd, .events = POLLIN },
		{ .fd = daemon->device_fd, .events = POLLIN },
	};
	int timeout = deadline == NEVER ? -1 : (int)(deadline - MIN(now, deadline));
	int r = relay_poll(&daemon->relay, fds, ARRAY_SIZE(fds), timeout);

	if (r < 0)
		return r == -EINTR ? 0 : r;
	manager_advance(daemon->manager, milliseconds_now());
	if (fds[1].revents)
		serve_control(daemon);
	if (fds[2].revents)
		serve_signal(daemon);
	if (daemon->stopping)
		return 1;
	return fds[3].revents ? bb_poll_dispatch(daemon->process) : 0;
}

static int take_over(void *data)
{
	const struct daemon *daemon = data;

	return bb_poll_take_over(daemon->process)
	               ?: bb_poll_set_timeout(daemon->process, CALL_TIMEOUT_MS);
}

/* An inherited folder would be a way out of the confinement. */
static void close_all_but(int a, int b)
{
	for (int fd = STDERR_FILENO + 1; fd < MAX(a, b); fd++)
		if (fd != a && fd != b)
			close(fd);
	closefrom(MAX(MAX(a, b), STDERR_FILENO) + 1);
}

static int prepare(struct daemon *daemon, struct error *error)
{
	sigset_t signals;

	close_all_but(daemon->control_fd, daemon->request_fd);
	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	daemon->signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	if (relay_init(&daemon->relay) < 0 || daemon->signal_fd < 0 ||
	    fcntl(daemon->request_fd, F_SETFL, O_NONBLOCK) < 0)
		return error_errno(error, "cannot prepare the descriptors");
	return 0;
}

int daemon_run(int control_fd, int request_fd, uid_t id, bool strict)
{
	auto_with(daemon_clear) struct daemon daemon = {
		.control_fd = control_fd,
		.request_fd = request_fd,
		.relay = { .take_over = take_over, .round = serve_round, .data = &daemon },
		.id = id,
	};
	struct error error;
	int r = prepare(&daemon, &error);

	if (r == 0)
		r = obey_start(&daemon, strict, &error);
	if (r < 0) {
		if (channel_send_error(control_fd, r, &error) < 0)
			log_line("%s", error.text);
		return EXIT_FAILURE;
	}
	r = channel_send(control_fd, json_object(), NULL, 0);
	malloc_trim(0);

	r = r ?: relay_run(&daemon.relay);
	if (r < 0)
		log_line("cannot go on serving: %s", bb_strerror(r));
	return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
