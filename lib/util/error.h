/* A failure in words, carried up to the one place that shows it to the user. */
#pragma once

#include "util/macro.h"

struct error {
	char text[1024];
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2);
void error_append_cause(struct error *error, int code);

/* Puts "FORMAT: " before what the error already says. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* Sets the text and yields `code`, a negative errno: return error_set(error, -EINVAL, "..."); */
#define error_set(error, code, ...) \
	({ \
		int error_code = (code); \
		error_format(error, __VA_ARGS__); \
		error_code; \
	})

/* The same, with ": " and the description of `code` after the text. */
#define error_sys(error, code, ...) \
	({ \
		int error_code = (code); \
		error_format(error, __VA_ARGS__); \
		error_append_cause(error, error_code); \
		error_code; \
	})

/* The same, for the libc call that has just failed. */
#define error_errno(error, ...) error_sys(error, last_error(), __VA_ARGS__)
