/* A hash table from bytes to pointers. It owns neither, and a zeroed one is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct table {
	struct table_slot {
		const void *key;
		void *value; /* NULL in a free slot */
		uint32_t key_size, hash;
	} * slots;
	size_t capacity, count;
};

/* Frees the table's own memory, and each value with `free_value` unless that is NULL. */
void table_clear(struct table *table, void (*free_value)(void *));

void *table_get(const struct table *table, const void *key, size_t key_size);

/* The key must be new, and must stay in place until it is removed. Returns 0 or -ENOMEM. */
int table_put(struct table *table, const void *key, size_t key_size, void *value);

void table_remove(struct table *table, const void *key, size_t key_size);

/* The next value from *cursor, which starts at 0, or NULL. The order differs from run to run. */
void *table_next(const struct table *table, size_t *cursor);

/* Declares `item` and walks it over the values. The body may not change the table. */
// NOLINTBEGIN(bugprone-macro-parentheses): `type` and `item` are declared, not evaluated
#define table_for_each(item, table, type) \
	for (size_t item##_cursor = 0; item##_cursor != SIZE_MAX; item##_cursor = SIZE_MAX) \
		for (type * item; (item = table_next(table, &item##_cursor));)
// NOLINTEND(bugprone-macro-parentheses)
