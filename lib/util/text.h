/* Text from users and clients, made safe to show. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A buffer of this size holds the escaped form of any `length` bytes. */
#define TEXT_ESCAPED_SIZE(length) (4 * (length) + 1)

/*
 * Copies `text` to `out`, writing as \xNN each byte of a control character, of a Unicode line
 * separator or direction override, or of broken UTF-8, and each ASCII character in `also` (which
 * may be NULL). The result is one line of valid UTF-8, cut to fit `size`. Returns `out`.
 */
char *text_escape(char *out, size_t size, const char *text, const char *also);

/* Parses a whole string as a decimal number up to `max`. Returns 0, -EINVAL or -ERANGE. */
int text_to_number(const char *text, uint64_t max, uint64_t *number);

/* Returns what follows `prefix` in `text`, or NULL if `text` does not start with it. */
const char *text_after(const char *text, const char *prefix);
