/* Assertions. Each case has a process of its own, so a failure reports itself and exits. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/macro.h"

#define EXIT_SKIPPED 77

#define STRING_OF(token) #token
#define STRING_OF_VALUE(macro) STRING_OF(macro)

/* Notes the current line. A failure or a time-out names the last one noted by the case itself. */
#define mark() mark_place(__FILE__ ":" STRING_OF_VALUE(__LINE__))

#define check(condition) (mark(), (condition) ? (void)0 : fail("not true: %s", #condition))
#define check_equal(seen, wanted) (mark(), check_numbers(#seen, (int64_t)(seen), (int64_t)(wanted)))
#define check_text(seen, wanted) (mark(), check_texts(seen, wanted))

/* For a libc call of the case's own process: its result, or a negative errno. */
#define result_of(call) \
	({ \
		long libc_result = (call); \
		libc_result < 0 ? (long)last_error() : libc_result; \
	})

/* The value of an expression that gives a negative errno on failure, which must not happen. */
#define must(expression) (mark(), check_success(#expression, expression))

/* Waits for something that the driver does in its own time. */
#define eventually(condition) \
	do { \
		mark(); \
		for (; !(condition); check_time()) \
			usleep(500); \
	} while (0)

void mark_place(const char *place);
void check_numbers(const char *expression, int64_t seen, int64_t wanted);
void check_texts(const char *seen, const char *wanted);
int64_t check_success(const char *expression, int64_t result);

_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void skip(const char *reason);

/* After this long a waiting system call gives EINTR, and check_time() fails. */
void limit_time(unsigned seconds);
void check_time(void);

/* Formats into memory that lasts as long as the process. */
char *text(const char *format, ...) PRINTF_LIKE(1);

/* A whole file as text that lasts as long as the process, or NULL with errno set. */
char *contents_of(const char *path);

/* Returns 0 or a negative errno. */
int write_to(const char *path, const char *contents);
