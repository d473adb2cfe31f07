/* Bytes held in a sealed memfd, to hand to another process. */
#pragma once

#include <stddef.h>

/* Returns a descriptor at the start of a copy of `data`, or a negative errno. */
int snapshot_new(const void *data, size_t size);

/* The same for the contents of the file at `path`; -EFBIG if it has more than `limit` bytes. */
int snapshot_file(const char *path, size_t limit);

/* Opens the file of `fd` anew for reading, with a position of its own. */
int snapshot_reopen(int fd);
