/* Sets of small numbers, as arrays of 64-bit words. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

static inline size_t bits_words(size_t count)
{
	return count / 64 + 1;
}

/* An empty set with room for numbers below `count`, or NULL. */
static inline uint64_t *bits_new(size_t count)
{
	return calloc(bits_words(count), sizeof(uint64_t));
}

static inline void bits_add(uint64_t *bits, size_t number)
{
	bits[number / 64] |= UINT64_C(1) << number % 64;
}

static inline bool bits_has(const uint64_t *bits, size_t number)
{
	return bits[number / 64] >> number % 64 & 1;
}

static inline void bits_add_all(uint64_t *bits, const uint64_t *more, size_t count)
{
	for (size_t i = 0; i < bits_words(count); i++)
		bits[i] |= more[i];
}

/* The smallest number from `from` on that both sets have, or `count`. */
static inline size_t bits_next_common(const uint64_t *a, const uint64_t *b, size_t from,
                                      size_t count)
{
	for (; from < count; from = (from | 63) + 1) {
		uint64_t word = (a[from / 64] & b[from / 64]) >> from % 64;

		if (word)
			return from + __builtin_ctzll(word);
	}
	return count;
}

/* Declares `number` and walks it over the members below `count`. */
// NOLINTBEGIN(bugprone-macro-parentheses): `number` is declared, not evaluated
#define bits_for_each(number, bits, count) \
	for (size_t number = 0; (number = bits_next_common(bits, bits, number, count)) < (count); \
	     number++)
// NOLINTEND(bugprone-macro-parentheses)
