#include "tests/conformance/harness/freezer.h"

#include <mntent.h>
#include <string.h>
#include <sys/stat.h>

struct hierarchy {
	const char *type, *mount_option;
	const char *key; /* in /proc/self/cgroup, before the path */
	const char *switch_file, *freeze, *thaw;
	const char *state_file, *frozen;
};

static const struct hierarchy version1 = {
	"cgroup", "freezer", ":freezer:",     "freezer.state",
	"FROZEN", "THAWED",  "freezer.state", "FROZEN",
};
static const struct hierarchy version2 = {
	"cgroup2", "rw", "0::", "cgroup.freeze", "1", "0", "cgroup.events", "frozen 1",
};

static const struct hierarchy *in_use;
static const char *cgroup;
static pid_t member;

static const char *own_cgroup(const struct hierarchy *hierarchy)
{
	const char *path = strstr(contents_of("/proc/self/cgroup") ?: "", hierarchy->key);
	FILE *mounts = setmntent("/proc/self/mounts", "r");
	const struct mntent *mount;

	while (path && mounts && (mount = getmntent(mounts))) {
		if (strcmp(mount->mnt_type, hierarchy->type) == 0 &&
		    hasmntopt(mount, hierarchy->mount_option)) {
			path += strlen(hierarchy->key);
			return text("%s%.*s", mount->mnt_dir, (int)strcspn(path, "\n"), path);
		}
	}
	skip("this freezer is not mounted");
}

static int thaw(void)
{
	int r = write_to(text("%s/%s", cgroup, in_use->switch_file), in_use->thaw);

	if (r == 0 && member)
		r = write_to(text("%s/../cgroup.procs", cgroup), text("%d", member));
	member = 0;
	return r;
}

/* Also after a failure: what version 1 has frozen cannot even be killed. */
static void remove_cgroup(void)
{
	thaw();
	rmdir(cgroup);
}

static void freeze_in(const struct hierarchy *hierarchy, const struct actor *actor)
{
	if (!cgroup) {
		cgroup = text("%s/conformance-%d", own_cgroup(hierarchy), getpid());
		if (mkdir(cgroup, 0755) < 0)
			skip("cgroups cannot be made here");
		in_use = hierarchy;
		atexit(remove_cgroup);
	}
	member = actor->pid;
	must(write_to(text("%s/cgroup.procs", cgroup), text("%d", member)));
	must(write_to(text("%s/%s", cgroup, hierarchy->switch_file), hierarchy->freeze));
	eventually(strstr(contents_of(text("%s/%s", cgroup, hierarchy->state_file)) ?: "",
	                  hierarchy->frozen));
}

void freeze_in_cgroup1(struct actor *actor)
{
	freeze_in(&version1, actor);
}

void freeze_in_cgroup2(struct actor *actor)
{
	freeze_in(&version2, actor);
}

void thaw_cgroup(struct actor *actor)
{
	check_equal(actor->pid, member);
	must(thaw());
}
