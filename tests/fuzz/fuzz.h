/* What the fuzz targets share. */
#pragma once

#include <sanitizer/common_interface_defs.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "util/macro.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Like assert(), but heard although the targets run with their standard error closed. */
#define REQUIRE(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))

__attribute__((noreturn)) static inline void broken(const char *file, int line, const char *what)
{
	char text[512];

	snprintf(text, sizeof(text), "%s:%d: does not hold: %s", file, line, what);
	__sanitizer_report_error_summary(text);
	abort();
}

/* The fuzzer's bytes as a series of choices. Past their end every choice is 0. */
struct input {
	const uint8_t *data;
	size_t size;
};

/* Fills `out` with the next bytes. */
static inline void input_bytes(struct input *input, void *out, size_t size)
{
	size_t taken = MIN(size, input->size);

	memset(out, 0, size);
	if (taken == 0)
		return;
	memcpy(out, input->data, taken);
	input->data += taken;
	input->size -= taken;
}

/* A number below `limit`, which is at most 256. */
static inline unsigned input_below(struct input *input, unsigned limit)
{
	uint8_t byte;

	input_bytes(input, &byte, 1);
	return byte % limit;
}

/* Mostly a small number, and sometimes any. */
static inline uint64_t input_number(struct input *input)
{
	uint64_t number = input_below(input, 256);

	if (number >= 248)
		input_bytes(input, &number, sizeof(number));
	return number;
}

/* True about once in `odds` choices, and never past the end. */
static inline bool input_rarely(struct input *input, unsigned odds)
{
	return input_below(input, odds) == odds - 1;
}

#define input_pick(input, array) ((array)[input_below(input, ARRAY_SIZE(array))])
