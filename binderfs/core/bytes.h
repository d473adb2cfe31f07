/* A growing run of bytes. Room is reserved first, so that appending cannot fail. */
#pragma once

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "util/macro.h"

struct bytes {
	uint8_t *data;
	size_t size, capacity;
};

static inline int bytes_reserve(struct bytes *bytes, size_t more)
{
	size_t capacity = MAX(bytes->size + more, 2 * bytes->capacity);
	uint8_t *data;

	if (bytes->size + more <= bytes->capacity)
		return 0;
	data = realloc(bytes->data, capacity);
	if (!data)
		return -ENOMEM;
	bytes->data = data;
	bytes->capacity = capacity;
	return 0;
}

static inline void bytes_append(struct bytes *bytes, const void *data, size_t size)
{
	assert(bytes->size + size <= bytes->capacity);
	memcpy(bytes->data + bytes->size, data, size);
	bytes->size += size;
}

static inline void bytes_drop_front(struct bytes *bytes, size_t size)
{
	if (size == 0)
		return;
	bytes->size -= size;
	memmove(bytes->data, bytes->data + size, bytes->size);
}
