/* Finds, among the names that would have been right, the one that a wrong word was meant to be. */
#pragma once

#include <stddef.h>

/* Longer words get no suggestion. */
#define SPELLING_MAX_LENGTH 127

/* Set `word` and zero the rest. */
struct spelling {
	const char *word;
	size_t distance;
	char hint[SPELLING_MAX_LENGTH + sizeof(" (did you mean \"\"?)")];
};

void spelling_consider(struct spelling *spelling, const char *candidate);

/* ` (did you mean "NAME"?)`, to end a message with, or "" if no candidate came close. */
static inline const char *spelling_hint(const struct spelling *spelling)
{
	return spelling->hint;
}
