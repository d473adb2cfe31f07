/* Who is opening a device. It waits for our answer, and cannot exit or exec meanwhile. */
#pragma once

#include <sys/types.h>

#include "binderfs/ask.h"
#include "binderfs/core/identity.h"

/* Of the requests that a pidfd takes. Older kernel headers have no name for it. */
#define PIDFD_IOCTL_TYPE 0xff

struct opener {
	struct identity identity;
	int process_dir;
	int pidfd;
	bool sees_bound_device;             /* so others may come through the same inode */
	struct mapping_list older_mappings; /* of that inode */
};

#define OPENER_NONE ((struct opener){ .process_dir = -1, .pidfd = -1 })

/* Call it before confinement. */
void openers_init(void);

/*
 * May block. Describes the process of thread `tid`; `root_uid` is the container's uid 0. Call
 * opener_clear() in any case.
 */
int opener_read(struct opener *opener, pid_t tid, uid_t root_uid);
void opener_clear(struct opener *opener);

/* May block. Fills in the last two members, for that inode of that file system. */
int opener_look_for_binds(struct opener *opener, pid_t tid, dev_t device, ino_t inode);

/* The process's effective uid, now. */
int opener_read_euid(const struct opener *opener, uid_t *euid);
