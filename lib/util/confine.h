/* Gives up, for good, all that a daemon does not need after its set-up. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/capability.h>
#include <sys/types.h>

#include "util/error.h"

struct confinement {
	const cap_value_t *capabilities; /* kept, as far as the process has them */
	size_t capability_count;
	const int *syscalls; /* SCMP_SYS() numbers, besides the basics that any C program uses */
	size_t syscall_count;
	int ioctl_types[2]; /* the _IOC_TYPE() of the requests that it makes; 0 for none */
	uid_t id;           /* its uid and gid; 0 for CONFINED_ID */
	bool opens_nothing; /* not even /proc: every open fails, so no mount namespace is made */
	bool has_mailboxes; /* it makes the calls of lib/mailbox/ */
	bool opens_memory;  /* /proc is writable, for /proc/PID/mem */
};

/* For a process that has no id of its own, wherever its user namespace has this one. */
#define CONFINED_ID 65534

/*
 * Call it with one thread, as root of the current user namespace. Afterwards the process sees no
 * files but a read-only /proc, which is its working folder ("123/status" opens), runs as
 * its `id` with only the given capabilities, cannot be traced or dumped, and dies on any
 * system call that is not listed. It may start threads, but no processes. Its fcntl
 * takes none of the requests that send signals.
 *
 * Sanitizer runtimes need files and calls of their own: such builds only drop privileges.
 */
int confine(const struct confinement *confinement, struct error *error);

/* The same with whatever privileges the process has: `on_lack` hears of each step left out. */
typedef void confine_lack_handler(const char *why);
int confine_as_possible(const struct confinement *confinement, confine_lack_handler *on_lack,
                        struct error *error);
