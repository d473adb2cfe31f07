#include "binderfs/procfs.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/nsfs.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "util/file.h"

#define MAX_PID_LEVELS 33
#define MAX_UID_RANGES 340
#define MAX_TEXT (1 << 20) /* a status file lists up to 65,536 groups */

/* For hosts without a security module. It has the form that SELinux's users parse. */
#define STAND_IN_LABEL "u:r:unconfined:s0"

static ino_t own_user_namespace;
static pid_t keeper;

int procfs_init(struct error *error)
{
	char self[16] = "";
	struct stat status;

	if (readlink("/proc/self", self, sizeof(self) - 1) < 0 ||
	    strtol(self, NULL, 10) != getpid())
		return error_set(error, -ESRCH,
		                 "/proc belongs to another pid namespace (mount a fresh one)");
	keeper = getppid();
	if (stat("/proc/self/ns/user", &status) == 0)
		own_user_namespace = status.st_ino;
	return 0;
}

int procfs_open(pid_t id)
{
	char path[16];
	int fd;

	snprintf(path, sizeof(path), "%d", id);
	fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return fd < 0 ? last_error() : fd;
}

/* The contents of /proc/TID/NAME, for the caller to free; NULL on failure. */
static char *read_text(pid_t tid, const char *name)
{
	char path[64], *text = NULL;

	snprintf(path, sizeof(path), "%d/%s", tid, name);
	return file_read(AT_FDCWD, path, MAX_TEXT, &text, NULL) < 0 ? NULL : text;
}

/* What follows `key`, which includes the newline before it; "" if it is not there. */
static const char *field(const char *text, const char *key)
{
	const char *found = text ? strstr(text, key) : NULL;

	return found ? found + strlen(key) : "";
}

static size_t parse_ids(const char *line, pid_t *ids)
{
	size_t count = 0;
	char *end;

	for (; count < MAX_PID_LEVELS && *line == '\t'; line = end)
		ids[count++] = strtol(line, &end, 10);
	return count;
}

static uid_t parse_euid(const char *status)
{
	char *after_real_uid;

	strtoul(field(status, "\nUid:"), &after_real_uid, 10);
	return strtoul(after_real_uid, NULL, 10);
}

int procfs_read_owner(pid_t tid, pid_t *pid, uid_t *euid)
{
	auto_free char *status = read_text(tid, "status");

	*pid = strtol(field(status, "\nTgid:"), NULL, 10);
	*euid = parse_euid(status);
	return *pid > 0 ? 0 : -ESRCH;
}

static int read_pid_namespaces(int thread_dir, struct identity *identity)
{
	auto_close int namespace = -1;

	for (size_t level = identity->level_count - 1; level > 0; level--) {
		int next = namespace < 0 ? openat(thread_dir, "ns/pid", O_RDONLY | O_CLOEXEC)
		                         : ioctl(namespace, NS_GET_PARENT);
		struct stat status;

		close_at(&namespace);
		namespace = next;
		if (namespace < 0 || fstat(namespace, &status) < 0)
			return last_error();
		identity->levels[level].namespace = status.st_ino;
	}
	return 0;
}

static int read_ids(pid_t tid, int thread_dir, struct identity *identity)
{
	auto_free char *status = read_text(tid, "status");
	pid_t pids[MAX_PID_LEVELS];
	size_t count = parse_ids(field(status, "\nNStgid:"), pids);

	if (count == 0)
		return -ESRCH;
	identity->uid = parse_euid(status);
	/*
	 * The keeper starts all of an instance's programs, and no process can choose it as parent.
	 */
	identity->is_helper = count == 1 && strtol(field(status, "\nPPid:"), NULL, 10) == keeper;

	identity->levels = calloc(count, sizeof(*identity->levels));
	if (!identity->levels)
		return -ENOMEM;
	identity->level_count = count;
	for (size_t level = 0; level < count; level++)
		identity->levels[level].pid = pids[level];
	return read_pid_namespaces(thread_dir, identity);
}

static int read_uid_map(pid_t tid, int thread_dir, struct identity *identity)
{
	struct uid_range ranges[MAX_UID_RANGES];
	auto_free char *map = NULL;
	struct stat status;
	size_t count = 0;

	if (own_user_namespace == 0)
		return 0;
	if (fstatat(thread_dir, "ns/user", &status, 0) < 0)
		return last_error();
	if (status.st_ino == own_user_namespace)
		return 0;
	map = read_text(tid, "uid_map");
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
	auto_free char *text = read_text(tid, "attr/current");
	size_t length = text ? strcspn(text, "\n") : 0;
	char *mode;

	if (length == 0)
		return strdup(STAND_IN_LABEL);
	/* AppArmor shows "PROFILE (MODE)" here, and the profile alone as a security context. */
	mode = strstr(text, " (");
	return strndup(text, mode && text[length - 1] == ')' ? (size_t)(mode - text) : length);
}

int procfs_read_identity(pid_t tid, struct identity *identity)
{
	auto_close int thread_dir = procfs_open(tid);
	int r = thread_dir;

	*identity = (struct identity){ .nice = getpriority(PRIO_PROCESS, tid) };
	if (r >= 0)
		r = read_ids(tid, thread_dir, identity);
	if (r == 0)
		r = read_uid_map(tid, thread_dir, identity);
	if (r == 0) {
		identity->label = read_label(tid);
		r = identity->label ? 0 : -ENOMEM;
	}
	if (r < 0)
		procfs_clear_identity(identity);
	return r;
}

void procfs_clear_identity(struct identity *identity)
{
	free(identity->levels);
	free(identity->ranges);
	free((char *)identity->label);
	*identity = (struct identity){ 0 };
}

/* One call for both: the path exists only through the thread, and /proc/PID belongs to the euid. */
int procfs_check_thread(int process_dir, pid_t tid, uid_t *euid)
{
	struct stat status;
	char path[32];

	snprintf(path, sizeof(path), "task/%d/../..", tid);
	if (fstatat(process_dir, path, &status, 0) < 0)
		return last_error();
	*euid = status.st_uid;
	return 0;
}

pid_t procfs_own_tid(int process_dir, pid_t tid)
{
	auto_free char *status = NULL;
	pid_t ids[MAX_PID_LEVELS];
	char path[32];
	size_t count;

	snprintf(path, sizeof(path), "task/%d/status", tid);
	file_read(process_dir, path, MAX_TEXT, &status, NULL);
	count = parse_ids(field(status, "\nNSpid:"), ids);
	return count ? ids[count - 1] : 0;
}

int procfs_describe_fd(pid_t tid, int fd, struct descriptor_info *info)
{
	char path[48], text[256];
	auto_close int file = -1;
	ssize_t size;

	snprintf(path, sizeof(path), "%d/fdinfo/%d", tid, fd);
	file = open(path, O_RDONLY | O_CLOEXEC);
	size = file < 0 ? -1 : read(file, text, sizeof(text) - 1);
	if (size < 0)
		return last_error();
	text[size] = '\0';
	info->flags = strtol(field(text, "\nflags:"), NULL, 8);
	info->inode = strtoull(field(text, "\nino:"), NULL, 10);
	return 0;
}

static DIR *list_descriptors(pid_t tid)
{
	char path[32];

	snprintf(path, sizeof(path), "%d/fdinfo", tid);
	return opendir(path);
}

static bool is_file(pid_t tid, int fd, ino_t inode, struct descriptor_info *info)
{
	return procfs_describe_fd(tid, fd, info) == 0 && info->inode == inode &&
	       !(info->flags & O_PATH);
}

int procfs_find_fd(pid_t tid, ino_t inode, int guess, struct descriptor_info *info)
{
	int found = -ENOENT;
	DIR *folder;

	if (is_file(tid, guess, inode, info))
		return guess;
	folder = list_descriptors(tid);
	if (!folder)
		return last_error();
	for (struct dirent *entry; found < 0 && (entry = readdir(folder));) {
		int fd = strtol(entry->d_name, NULL, 10);

		if (entry->d_name[0] != '.' && is_file(tid, fd, inode, info))
			found = fd;
	}
	closedir(folder);
	return found;
}

int procfs_find_mapping(int process_dir, pid_t tid, dev_t device, ino_t inode, uint64_t *address,
                        size_t *size)
{
	auto_free char *maps = NULL;
	char path[32], wanted[64], *line, *end;

	snprintf(path, sizeof(path), "task/%d/maps", tid);
	if (file_read(process_dir, path, 64 << 20, &maps, NULL) < 0)
		return -ESRCH;

	/* A line is "START-END PERMISSIONS OFFSET MAJOR:MINOR INODE PATH". */
	snprintf(wanted, sizeof(wanted), " 00000000 %02x:%02x %ju ", major(device), minor(device),
	         (uintmax_t)inode);
	for (line = maps; *line; line = end + (*end == '\n')) {
		*address = strtoull(line, &end, 16);
		*size = strtoull(end + (*end == '-'), &end, 16) - *address;
		if (strnlen(end, 5) == 5 && strncmp(end + 5, wanted, strlen(wanted)) == 0)
			return 0;
		end = strchrnul(end, '\n');
	}
	return *maps ? -ENOENT : -ESRCH;
}

static uint64_t soft_limit(pid_t tid, const char *key)
{
	auto_free char *limits = read_text(tid, "limits");
	const char *value = field(limits, key);

	value += strspn(value, " ");
	return *value == 'u' ? UINT64_MAX : strtoull(value, NULL, 10);
}

static uint64_t count_descriptors(pid_t tid)
{
	struct stat status;
	uint64_t count = 0;
	char path[32];
	DIR *folder;

	/* Linux 6.2 and later give the count as the folder's size. */
	snprintf(path, sizeof(path), "%d/fd", tid);
	if (stat(path, &status) == 0 && status.st_size > 0)
		return status.st_size;

	folder = list_descriptors(tid);
	if (!folder)
		return 0;
	for (struct dirent *entry; (entry = readdir(folder));)
		count += entry->d_name[0] != '.';
	closedir(folder);
	return count;
}

uint64_t procfs_free_descriptors(pid_t tid)
{
	uint64_t limit = soft_limit(tid, "\nMax open files");
	uint64_t used = count_descriptors(tid);

	return limit - MIN(used, limit);
}

uint64_t procfs_nice_limit(pid_t tid)
{
	return soft_limit(tid, "\nMax nice priority");
}

bool procfs_has_capability(pid_t tid, int capability)
{
	auto_free char *status = read_text(tid, "status");

	return strtoull(field(status, "\nCapEff:"), NULL, 16) >> capability & 1;
}
