/* Small general macros, and variables that release what they hold at the end of their scope. */
#pragma once

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/param.h> /* MIN, MAX */
#include <unistd.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* Rounds up to a power of two. */
#define ALIGN_UP(value, to) (((value) + (to)-1) & ~((typeof(value))(to)-1))

#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define UNUSED __attribute__((unused))

#define auto_with(function) __attribute__((cleanup(function)))
#define auto_free auto_with(free_at)
#define auto_close auto_with(close_at)

static inline void free_at(void *pointer)
{
	free(*(void **)pointer);
}

/* Closes *fd if it is open and marks it closed. Keeps errno. */
static inline void close_at(int *fd)
{
	int saved_errno = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved_errno;
}

/* These two move ownership out of a variable. */
#define take_ptr(variable) \
	({ \
		typeof(variable) taken = (variable); \
		(variable) = NULL; \
		taken; \
	})

static inline int take_fd(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

/* The failure of the last libc call as a return value: negative, whatever errno holds. */
static inline int last_error(void)
{
	int error = -errno;

	return error < 0 ? error : -EIO;
}
