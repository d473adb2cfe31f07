/* Whole files, read and written. All return 0 or a negative errno. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

/*
 * Reads `fd` from its position to its end into *data, which the caller frees, with a NUL added.
 * `size` may be NULL. More than `limit` bytes give -EFBIG, for a regular file without reading.
 */
int file_read_fd(int fd, size_t limit, char **data, size_t *size);

/* The same for `path`, relative to the folder `dir_fd` (or AT_FDCWD). */
int file_read(int dir_fd, const char *path, size_t limit, char **data, size_t *size);

int file_write_all(int fd, const void *data, size_t size);

/*
 * Replaces or creates `path` in one step: readers see the old contents or the new. An existing
 * file keeps its mode and, where we may set it, its owner; a new one gets `mode`.
 */
int file_replace(const char *path, const void *data, size_t size, mode_t mode);
