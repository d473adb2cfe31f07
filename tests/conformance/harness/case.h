/* What every file in cases/ includes. A case is named FILE/FUNCTION: calls/a_reply_comes_back. */
#pragma once

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/conformance/harness/stage.h"
#include "tests/conformance/harness/talk.h"

enum case_needs {
	NEEDS_ROOT = 1 << 0,    /* skipped for other users, and in a user namespace */
	NEEDS_SECCOMP = 1 << 1, /* left out in binderfsd's reduced mode */
	NEEDS_REDUCED = 1 << 2, /* left out everywhere else */
};

struct test_case {
	const char *file;
	const char *name;
	void (*body)(void);
	unsigned needs;
	struct test_case *next;
};

void register_case(struct test_case *test_case);

/* CASE(name) or CASE(name, needs), followed by the body. */
#define CASE(function, ...) \
	static void function(void); \
	__attribute__((constructor)) static void register_##function(void) \
	{ \
		static struct test_case test_case = { \
			.file = __FILE__, .name = #function, .body = function, __VA_ARGS__ \
		}; \
		register_case(&test_case); \
	} \
	static void function(void)

/* Two uids of Android's system, and two of its apps. */
enum {
	SYSTEM_UID = 1000,
	RADIO_UID = 1001,
	APP_UID = 10001,
	OTHER_APP_UID = 10002
};
