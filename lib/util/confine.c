#include "util/confine.h"

#include <fcntl.h>
#include <grp.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "mailbox/protocol.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED 1
#else
#define SANITIZED 0
#endif

/* Memory, time, signals to itself, and descriptors that the process already has. */
static const int basic_syscalls[] = {
	SCMP_SYS(brk),
	SCMP_SYS(clock_gettime),
	SCMP_SYS(clock_nanosleep),
	SCMP_SYS(close),
	SCMP_SYS(dup), /* perror() makes itself a stream, and libfuse calls that */
	SCMP_SYS(epoll_ctl),
	SCMP_SYS(epoll_pwait),
	SCMP_SYS(epoll_wait),
	SCMP_SYS(exit),
	SCMP_SYS(exit_group),
	SCMP_SYS(fstat),
	SCMP_SYS(futex),
	SCMP_SYS(getpid),
	SCMP_SYS(getrandom),
	SCMP_SYS(gettid),
	SCMP_SYS(gettimeofday),
	SCMP_SYS(lseek),
	SCMP_SYS(madvise),
	SCMP_SYS(mmap),
	SCMP_SYS(mprotect),
	SCMP_SYS(mremap),
	SCMP_SYS(munmap),
	SCMP_SYS(newfstatat),
	SCMP_SYS(poll),
	SCMP_SYS(ppoll),
	SCMP_SYS(pread64),
	SCMP_SYS(read),
	SCMP_SYS(recvmsg),
	SCMP_SYS(restart_syscall),
	SCMP_SYS(rseq),
	SCMP_SYS(rt_sigaction),
	SCMP_SYS(rt_sigprocmask),
	SCMP_SYS(rt_sigreturn),
	SCMP_SYS(sched_getaffinity),
	SCMP_SYS(sched_yield),
	SCMP_SYS(sendmsg),
	SCMP_SYS(set_robust_list),
	SCMP_SYS(timerfd_settime),
	SCMP_SYS(write),
	SCMP_SYS(writev),
#ifndef __GLIBC__
	SCMP_SYS(lstat),
	SCMP_SYS(membarrier),
	SCMP_SYS(nanosleep),
	SCMP_SYS(readv),
	SCMP_SYS(stat),
#endif
};

/* Not O_ACCMODE, which has O_PATH too in musl. */
#define ACCESS_MODE (O_WRONLY | O_RDWR)

static const int fcntl_commands[] = { F_ADD_SEALS, F_DUPFD_CLOEXEC, F_GET_SEALS, F_GETFD,
	                              F_GETFL,     F_SETFD,         F_SETFL };

/*
 * A new /proc shows the processes and nothing else, even where the host's hides them. A user
 * namespace without a pid namespace of its own cannot have one, and cannot move the inherited one.
 */
static int mount_proc(void)
{
	if (mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, "subset=pid") == 0)
		return 0;
	return mount("/proc", "/proc", NULL, MS_BIND | MS_REC, NULL);
}

/* Held: CAP_SYS_ADMIN. Dropping the old tree also keeps us from pinning the host's mounts. */
static int enter_proc(bool writable, struct error *error)
{
	struct mount_attr attributes = {
		.attr_set = (writable ? 0 : MOUNT_ATTR_RDONLY) | MOUNT_ATTR_NOSUID |
		            MOUNT_ATTR_NODEV | MOUNT_ATTR_NOEXEC,
	};

	if (unshare(CLONE_NEWNS) < 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0)
		return error_errno(error, "cannot make a private mount namespace");
	if (mount_proc() < 0 ||
	    mount_setattr(AT_FDCWD, "/proc", AT_RECURSIVE, &attributes, sizeof(attributes)) < 0 ||
	    chdir("/proc") < 0)
		return error_errno(error, "cannot mount a /proc of its own");

	if (syscall(SYS_pivot_root, ".", ".") == 0) {
		if (umount2(".", MNT_DETACH) < 0)
			return error_errno(error, "cannot detach the host's files");
	} else if (errno != EINVAL || chroot(".") < 0) { /* an initramfs cannot be pivoted */
		return error_errno(error, "cannot change the root folder");
	}
	return 0;
}

/* Held: CAP_SETUID and CAP_SETGID. A user namespace that maps only one user has no other id. */
static int change_user(uid_t id, struct error *error)
{
	if (prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0) < 0)
		return error_errno(error, "cannot keep capabilities");
	if (setresgid(id, id, id) < 0)
		return errno == EINVAL ? 0 : error_errno(error, "cannot change group");
	if (setgroups(0, NULL) < 0 && errno != EPERM)
		return error_errno(error, "cannot drop supplementary groups");
	if (setresuid(id, id, id) < 0 && errno != EINVAL)
		return error_errno(error, "cannot change user");
	return 0;
}

static int keep_capabilities(const struct confinement *confinement, struct error *error)
{
	cap_t held = cap_get_proc(), kept = cap_init();
	int r = held && kept ? 0 : -ENOMEM;

	for (size_t i = 0; r == 0 && i < confinement->capability_count; i++) {
		const cap_value_t *capability = &confinement->capabilities[i];
		cap_flag_value_t value = CAP_CLEAR;

		cap_get_flag(held, *capability, CAP_PERMITTED, &value);
		cap_set_flag(kept, CAP_PERMITTED, 1, capability, value);
		cap_set_flag(kept, CAP_EFFECTIVE, 1, capability, value);
	}
	if (r == 0 && cap_set_proc(kept) < 0)
		r = last_error();
	cap_free(held);
	cap_free(kept);
	return r < 0 ? error_sys(error, r, "cannot drop capabilities") : 0;
}

/* Held: CAP_SETPCAP. */
static int empty_bounding_set(struct error *error)
{
	for (cap_value_t capability = 0; capability < cap_max_bits(); capability++)
		if (cap_get_bound(capability) != 0 && cap_drop_bound(capability) < 0)
			return error_errno(error, "cannot empty the capability bounding set");
	return 0;
}

static int forbid_privileges(struct error *error)
{
	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
	    prctl(PR_SET_DUMPABLE, SANITIZED, 0, 0, 0) < 0)
		return error_errno(error, "cannot forbid tracing and new privileges");
	return 0;
}

static int allow_ioctls(scmp_filter_ctx filter, const struct confinement *confinement)
{
	const int *types = confinement->ioctl_types;
	/* stdio asks whether it has a terminal. */
	int r = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOTTY), SCMP_SYS(ioctl), 1,
	                         SCMP_A1(SCMP_CMP_MASKED_EQ, 0xff00, _IOC_TYPE(TCGETS) << 8));

	for (size_t i = 0; r == 0 && i < ARRAY_SIZE(confinement->ioctl_types) && types[i]; i++)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(ioctl), 1,
		                     SCMP_A1(SCMP_CMP_MASKED_EQ, 0xff00, types[i] << 8));
	return r;
}

static int allow_mailboxes(scmp_filter_ctx filter)
{
	static const int marks[] = { MAILBOX_BELL_MARK, MAILBOX_CHUTE_MARK };
	int r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(socket), 2,
	                         SCMP_A0(SCMP_CMP_EQ, AF_UNIX, 0),
	                         SCMP_A1(SCMP_CMP_EQ, SOCK_DGRAM | SOCK_CLOEXEC, 0));

	if (r == 0)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(setpriority), 2,
		                     SCMP_A0(SCMP_CMP_EQ, PRIO_PROCESS, 0),
		                     SCMP_A1(SCMP_CMP_EQ, 0, 0));
	if (r == 0)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(fcntl), 1,
		                     SCMP_A1(SCMP_CMP_MASKED_EQ, UINT32_MAX, F_GETSIG));
	for (size_t i = 0; r == 0 && i < ARRAY_SIZE(marks); i++)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(fcntl), 2,
		                     SCMP_A1(SCMP_CMP_MASKED_EQ, UINT32_MAX, F_SETSIG),
		                     SCMP_A2(SCMP_CMP_EQ, marks[i], 0));
	return r;
}

static int allow_all(scmp_filter_ctx filter, const int *syscalls, size_t count)
{
	int r = 0;

	for (size_t i = 0; r == 0 && i < count; i++)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, syscalls[i], 0);
	return r;
}

/* `flags` is the number of that argument of the system call. */
static int allow_opening(scmp_filter_ctx filter, const struct confinement *confinement, int call,
                         unsigned flags)
{
	int r;

	if (confinement->opens_nothing)
		return seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), call, 0);
	r = seccomp_rule_add(
		filter, SCMP_ACT_ALLOW, call, 1,
		SCMP_CMP(flags, SCMP_CMP_MASKED_EQ, ACCESS_MODE | O_CREAT | O_TRUNC, 0));
	/* libfuse tries to open /dev/null for writing, and does without. */
	if (r == 0)
		r = seccomp_rule_add(
			filter, confinement->opens_memory ? SCMP_ACT_ALLOW : SCMP_ACT_ERRNO(EACCES),
			call, 1, SCMP_CMP(flags, SCMP_CMP_MASKED_EQ, ACCESS_MODE, O_RDWR));
	return r;
}

static int add_rules(scmp_filter_ctx filter, const struct confinement *confinement)
{
	int r = allow_all(filter, basic_syscalls, ARRAY_SIZE(basic_syscalls));

	if (r == 0)
		r = allow_all(filter, confinement->syscalls, confinement->syscall_count);
	if (r == 0)
		r = allow_ioctls(filter, confinement);
	if (r == 0 && confinement->has_mailboxes)
		r = allow_mailboxes(filter);
	for (size_t i = 0; r == 0 && i < ARRAY_SIZE(fcntl_commands); i++)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(fcntl), 1,
		                     SCMP_A1(SCMP_CMP_MASKED_EQ, UINT32_MAX, fcntl_commands[i]));
	/* A filter cannot see clone3's flags; on ENOSYS the C library falls back to clone. */
	if (r == 0)
		r = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0);
	if (r == 0)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(clone), 1,
		                     SCMP_A0(SCMP_CMP_MASKED_EQ, CLONE_THREAD, CLONE_THREAD));
	if (r == 0)
		r = seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(tgkill), 1,
		                     SCMP_A0(SCMP_CMP_EQ, getpid(), 0));
	if (r == 0)
		r = allow_opening(filter, confinement, SCMP_SYS(openat), 2);
	/* musl's choice, where the architecture has it. */
	if (r == 0)
		r = allow_opening(filter, confinement, SCMP_SYS(open), 1);
	return r;
}

static int load_allow_list(const struct confinement *confinement, struct error *error)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_KILL_PROCESS);
	int r = filter ? add_rules(filter, confinement) : -ENOMEM;

	if (r == 0)
		r = seccomp_load(filter);
	seccomp_release(filter);
	return r < 0 ? error_sys(error, r, "cannot load the seccomp allow-list") : 0;
}

static int hide_files(const struct confinement *confinement, struct error *error)
{
	int r = SANITIZED ? 0 : enter_proc(confinement->opens_memory, error);

	if (r == 0 && chdir(SANITIZED ? "/proc" : "/") < 0)
		r = error_errno(error, "cannot enter /proc");
	return r;
}

/* The result of a step that takes a privilege, which the caller may be willing to do without. */
static int if_possible(confine_lack_handler *on_lack, int result, const struct error *error)
{
	if (result == 0 || !on_lack)
		return result;
	on_lack(error->text);
	return 0;
}

int confine_as_possible(const struct confinement *confinement, confine_lack_handler *on_lack,
                        struct error *error)
{
	int r = confinement->opens_nothing
	                ? 0
	                : if_possible(on_lack, hide_files(confinement, error), error);

	if (r == 0)
		r = if_possible(on_lack, empty_bounding_set(error), error);
	if (r == 0)
		r = if_possible(on_lack, change_user(confinement->id ?: CONFINED_ID, error), error);
	if (r == 0)
		r = keep_capabilities(confinement, error);
	if (r == 0)
		r = forbid_privileges(error);
	if (r == 0 && !SANITIZED)
		r = if_possible(on_lack, load_allow_list(confinement, error), error);
	return r;
}

int confine(const struct confinement *confinement, struct error *error)
{
	return confine_as_possible(confinement, NULL, error);
}
