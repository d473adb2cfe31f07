/* Makes binderfs mounts of both backends. All are detached: attaching them is the caller's job. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "util/error.h"

struct fuse_mount {
	int mount_fd;
	int fuse_fd; /* for binderfsd alone to keep */
	dev_t dev;
};

#define FUSE_MOUNT_CLOSED \
	{ \
		.mount_fd = -1, .fuse_fd = -1 \
	}

/* Makes a FUSE file system that nobody serves yet. Call fuse_mount_clear() in any case. */
int fuse_mount_new(struct fuse_mount *mount, struct error *error);
void fuse_mount_clear(struct fuse_mount *mount);

/* How many of those file systems somebody still serves. */
size_t fuse_mount_count(void);

/* Fails every request to them, now and later. */
void fuse_mount_abort_all(void);

/* Returns a mount of Linux's binderfs with just `devices`, open to all; or a negative errno. */
int kernel_mount_new(const json_t *devices, uid_t uid, gid_t gid, struct error *error);

/* Makes `mount_fd`, which this takes, the instance's own binderfs. */
void filesystem_adopt(int mount_fd);

/* Its root folder, which stays ours. */
int filesystem_root(void);

/* Returns another mount of it, or a negative errno. */
int filesystem_clone(struct error *error);

void filesystem_close(void);
