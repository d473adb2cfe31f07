/* Text files as people's editors save them, brought to one form. */
#pragma once

#include <stddef.h>

#include "util/error.h"

/* No file that a user writes for us may be larger. */
#define TEXTFILE_MAX_BYTES (16 << 20)

/*
 * Turns the bytes of a file into one string, which the caller frees: UTF-16 becomes UTF-8, a
 * byte-order mark is dropped, and every line ends in "\n" alone. `label` names the file in
 * errors. Returns -EFBIG past TEXTFILE_MAX_BYTES, and -EINVAL for what is not text.
 */
int textfile_decode(const char *label, const void *data, size_t size, char **text,
                    struct error *error);

/* The same for what is left to read of `fd`, and for the file at `path`. */
int textfile_read_fd(const char *label, int fd, char **text, struct error *error);
int textfile_read(const char *path, char **text, struct error *error);

/* The number, from 1, of the line of `text` on which `position` lies. */
unsigned textfile_line_at(const char *text, const char *position);
