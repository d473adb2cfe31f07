/* A thread that asks for a mount. `proc_fd` is its folder in /proc. */
#pragma once

#include <sys/types.h>

/*
 * Returns -EPERM if the thread lacks CAP_SYS_ADMIN, and -EACCES if a security module confines it:
 * we cannot ask the module whether it would allow the mount.
 */
int caller_check(int proc_fd);

/*
 * Gives the calling process, for good, the thread's mount and user namespaces, root and working
 * folders, file system ids, groups and capabilities. *uid and *gid get the ids that root of the
 * thread's user namespace has in our old one.
 */
int caller_become(int proc_fd, uid_t *uid, gid_t *gid);
