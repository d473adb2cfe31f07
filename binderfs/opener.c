#include "binderfs/opener.h"

#include <string.h>
#include <sys/ioctl.h>
#include <sys/pidfd.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "binderfs/procfs.h"

#define MAX_UID_RANGES 340
#define PROCESS_INFO_HAS_IDS 2 /* PIDFD_INFO_CREDS */

/* For hosts without a security module. It has the form that SELinux's users parse. */
#define STAND_IN_LABEL "u:r:unconfined:s0"

static pid_t keeper;

void openers_init(void)
{
	keeper = getppid();
}

static int read_ids(pid_t tid, const struct description *description, struct identity *identity)
{
	auto_free char *status = procfs_read(tid, "status");
	pid_t pids[MAX_PID_LEVELS];
	size_t count = procfs_parse_ids(procfs_field(status, "\nNStgid:"), pids);

	if (count == 0)
		return -ESRCH;
	identity->uid = procfs_parse_euid(status);
	/*
	 * The keeper starts all of an instance's programs, and no process can choose it as parent.
	 */
	identity->is_helper =
		count == 1 && strtol(procfs_field(status, "\nPPid:"), NULL, 10) == keeper;

	identity->levels = calloc(count, sizeof(*identity->levels));
	if (!identity->levels)
		return -ENOMEM;
	identity->level_count = count;
	for (size_t level = 0; level < count; level++)
		identity->levels[level].pid = pids[level];
	for (size_t level = 1; level < count; level++) {
		identity->levels[level].namespace = description->pid_namespaces[count - 1 - level];
		if (identity->levels[level].namespace == 0)
			return -ESRCH;
	}
	return 0;
}

static int read_uid_map(pid_t tid, struct identity *identity)
{
	auto_free char *map = procfs_read(tid, "uid_map");
	struct uid_range ranges[MAX_UID_RANGES];
	size_t count = 0;

	if (!map)
		return -ESRCH;

	for (char *at = map; count < MAX_UID_RANGES; count++) {
		ranges[count].inside = strtoul(at, &at, 10);
		ranges[count].outside = strtoul(at, &at, 10);
		ranges[count].count = strtoul(at, &at, 10);
		if (ranges[count].count == 0)
			break;
	}
	identity->ranges = calloc(count + 1, sizeof(ranges[0]));
	if (!identity->ranges)
		return -ENOMEM;
	memcpy(identity->ranges, ranges, count * sizeof(ranges[0]));
	identity->range_count = count;
	return 0;
}

static char *read_label(pid_t tid)
{
	auto_free char *text = procfs_read(tid, "attr/current");
	size_t length = text ? strcspn(text, "\n") : 0;
	char *mode;

	if (length == 0)
		return strdup(STAND_IN_LABEL);
	/* AppArmor shows "PROFILE (MODE)" here, and the profile alone as a security context. */
	mode = strstr(text, " (");
	return strndup(text, mode && text[length - 1] == ')' ? (size_t)(mode - text) : length);
}

/*
 * In a user namespace of its own making, any process can mount what it likes on any path. The
 * container's is ours, or else the child of ours whose root is the container's.
 */
static bool is_in_containers_namespace(const struct description *description,
                                       const struct identity *identity, uid_t root_uid)
{
	if (description->user_namespace == USERS_CHILD)
		return root_uid != 0 && identity_view_uid(identity, root_uid) == 0;
	return description->user_namespace == USERS_OURS;
}

static int read_identity(struct identity *identity, pid_t tid, uid_t root_uid)
{
	struct broker_answer answer;
	const struct description *description = &answer.description;
	int r = ask_broker(
		&(struct broker_query){ { .op = BROKER_DESCRIBE, .tid = tid }, .answer = &answer });

	if (r == 0)
		r = read_ids(tid, description, identity);
	if (r == 0 && description->user_namespace != USERS_OURS)
		r = read_uid_map(tid, identity);
	if (r < 0)
		return r;
	identity->nice = getpriority(PRIO_PROCESS, tid);
	if (*description->program && is_in_containers_namespace(description, identity, root_uid))
		identity->program = strdup(description->program);
	identity->label = read_label(tid);
	return identity->label ? 0 : -ENOMEM;
}

int opener_read(struct opener *opener, pid_t tid, uid_t root_uid)
{
	int r;

	*opener = OPENER_NONE;
	r = read_identity(&opener->identity, tid, root_uid);
	if (r < 0)
		return r;
	opener->process_dir = procfs_open(identity_pid(&opener->identity));
	if (opener->process_dir < 0)
		return opener->process_dir;
	opener->pidfd = pidfd_open(identity_pid(&opener->identity), 0);
	return opener->pidfd < 0 ? last_error() : 0;
}

void opener_clear(struct opener *opener)
{
	free(opener->identity.levels);
	free(opener->identity.ranges);
	free((char *)opener->identity.label);
	free((char *)opener->identity.program);
	opener->identity = (struct identity){ 0 };
	mapping_list_clear(&opener->older_mappings);
	close_at(&opener->process_dir);
	close_at(&opener->pidfd);
}

/* FUSE does not say by which mount an open has come, so any bind that is in sight counts. */
int opener_look_for_binds(struct opener *opener, pid_t tid, dev_t device, ino_t inode)
{
	opener->sees_bound_device = procfs_has_bound_part(tid, device);
	if (!opener->sees_bound_device)
		return 0;
	return ask_for_mappings(tid, inode, &opener->older_mappings);
}

/* PIDFD_GET_INFO of Linux 6.13, in its first and shortest form: half the cost of /proc. */
static int ask_pidfd_for_euid(int pidfd, uid_t *euid)
{
	struct process_info {
		uint64_t mask, cgroup;
		uint32_t pid, tgid, ppid, ruid, rgid, euid, rest[6];
	} info = { 0 };

	if (ioctl(pidfd, _IOWR(PIDFD_IOCTL_TYPE, 11, struct process_info), &info) < 0)
		return last_error();
	*euid = info.euid;
	return info.mask & PROCESS_INFO_HAS_IDS ? 0 : -ESRCH;
}

int opener_read_euid(const struct opener *opener, uid_t *euid)
{
	static bool kernel_is_older;
	struct stat status;

	if (!kernel_is_older) {
		int r = ask_pidfd_for_euid(opener->pidfd, euid);

		if (r != -ENOTTY && r != -EINVAL)
			return r;
		kernel_is_older = true;
	}
	/* The folder itself would pass for root's once the process has been reaped. */
	if (fstatat(opener->process_dir, "task", &status, 0) < 0)
		return last_error();
	*euid = status.st_uid;
	return 0;
}
