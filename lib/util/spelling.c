#include "util/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "util/macro.h"

static int same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many characters must be added, dropped, changed or swapped with a neighbour. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	size_t rows[3][SPELLING_MAX_LENGTH + 1] = { 0 };

	for (size_t i = 0; i <= a_length; i++) {
		size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *second = rows[(i + 1) % 3];

		for (size_t j = 0; j <= b_length; j++) {
			if (i == 0 || j == 0) {
				row[j] = i + j;
				continue;
			}
			row[j] = MIN(MIN(above[j], row[j - 1]) + 1,
			             above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				row[j] = MIN(row[j], second[j - 2] + 1);
		}
	}
	return rows[a_length % 3][b_length];
}

void spelling_consider(struct spelling *spelling, const char *candidate)
{
	size_t length = strlen(spelling->word), other = strlen(candidate), distance;
	size_t limit = MIN((length + 2) / 3, 3);

	if (MAX(length, other) > SPELLING_MAX_LENGTH ||
	    MAX(length, other) - MIN(length, other) > limit)
		return;
	distance = edit_distance(spelling->word, length, candidate, other);
	if (distance > limit || (spelling->hint[0] && distance >= spelling->distance))
		return;
	spelling->distance = distance;
	snprintf(spelling->hint, sizeof(spelling->hint), " (did you mean \"%s\"?)", candidate);
}
