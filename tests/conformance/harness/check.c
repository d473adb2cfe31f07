#include "tests/conformance/harness/check.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *story_place = "the start";
static const char *harness_place;

void mark_place(const char *place)
{
	check_time();
	harness_place = strstr(place, "/harness/") ? place : NULL;
	if (!harness_place)
		story_place = place;
}

void fail(const char *format, ...)
{
	va_list arguments;

	fflush(stdout);
	if (harness_place)
		fprintf(stderr, "at or after %s, in %s: ", story_place, harness_place);
	else
		fprintf(stderr, "%s: ", story_place);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
	exit(EXIT_FAILURE);
}

void skip(const char *reason)
{
	fputs(reason, stderr);
	exit(EXIT_SKIPPED);
}

static const char *number_text(int64_t number)
{
	const char *name = number < 0 && number > -4096 ? strerrorname_np((int)-number) : NULL;

	return name ? text("-%s", name) : text("%" PRId64 " (%#" PRIx64 ")", number, number);
}

void check_numbers(const char *expression, int64_t seen, int64_t wanted)
{
	if (seen != wanted)
		fail("%s is %s, not %s", expression, number_text(seen), number_text(wanted));
}

void check_texts(const char *seen, const char *wanted)
{
	if (!seen || strcmp(seen, wanted) != 0)
		fail("got \"%s\", not \"%s\"", seen ? seen : "(nothing)", wanted);
}

int64_t check_success(const char *expression, int64_t result)
{
	if (result < 0)
		fail("%s gave %s", expression, number_text(result));
	return result;
}

static volatile sig_atomic_t out_of_time;

/* The second alarm kills a process that never looks at the flag. */
static void note_alarm(UNUSED int signal)
{
	out_of_time = true;
	alarm(5);
}

void limit_time(unsigned seconds)
{
	struct sigaction action = { .sa_handler = note_alarm, .sa_flags = SA_RESETHAND };

	sigaction(SIGALRM, &action, NULL);
	alarm(seconds);
}

void check_time(void)
{
	if (out_of_time)
		fail("out of time");
}

char *text(const char *format, ...)
{
	va_list arguments;
	char *result;

	va_start(arguments, format);
	if (vasprintf(&result, format, arguments) < 0)
		abort();
	va_end(arguments);
	return result;
}

char *contents_of(const char *path)
{
	auto_close int fd = open(path, O_RDONLY | O_CLOEXEC);
	char *contents = text("%s", "");
	char piece[4096];
	ssize_t size = -1;

	while (fd >= 0 && (size = read(fd, piece, sizeof(piece))) > 0) {
		auto_free char *before = contents;

		contents = text("%s%.*s", before, (int)size, piece);
	}
	return size == 0 ? contents : NULL;
}

int write_to(const char *path, const char *contents)
{
	auto_close int fd = open(path, O_WRONLY | O_CLOEXEC);

	return fd < 0 || write(fd, contents, strlen(contents)) < 0 ? last_error() : 0;
}
