#include "servicemanager/table.h"

#include <string.h>
#include <sys/auxv.h>

#include "util/macro.h"

/* Clients choose service names, so the hash is keyed: they cannot aim many names at one slot. */
static uint64_t secret[2];

__attribute__((constructor)) static void choose_secret(void)
{
	memcpy(secret, (const void *)getauxval(AT_RANDOM), sizeof(secret));
}

static uint64_t mix(uint64_t state, uint64_t word)
{
	__uint128_t product = (__uint128_t)(state ^ word ^ secret[1]) * 0x9e3779b97f4a7c15;

	return product ^ product >> 64;
}

static uint32_t hash_of(const uint8_t *key, size_t size)
{
	uint64_t state = mix(secret[0], size), word;

	for (; size >= sizeof(word); key += sizeof(word), size -= sizeof(word)) {
		memcpy(&word, key, sizeof(word));
		state = mix(state, word);
	}
	for (word = 0; size > 0; size--)
		word = word << 8 | *key++;
	return mix(mix(state, word), 0);
}

/* The slot that holds the key, or else the free one where it belongs. */
static struct table_slot *probe(const struct table *table, const void *key, size_t key_size,
                                uint32_t hash)
{
	for (size_t i = hash;; i++) {
		struct table_slot *slot = &table->slots[i & (table->capacity - 1)];

		if (!slot->value || (slot->hash == hash && slot->key_size == key_size &&
		                     memcmp(slot->key, key, key_size) == 0))
			return slot;
	}
}

static void place(struct table *table, const struct table_slot *slot)
{
	*probe(table, slot->key, slot->key_size, slot->hash) = *slot;
}

static int grow(struct table *table)
{
	struct table grown = { .capacity = table->capacity * 2 ?: 8, .count = table->count };

	grown.slots = calloc(grown.capacity, sizeof(*grown.slots));
	if (!grown.slots)
		return -ENOMEM;
	for (size_t i = 0; i < table->capacity; i++)
		if (table->slots[i].value)
			place(&grown, &table->slots[i]);
	free(table->slots);
	*table = grown;
	return 0;
}

void table_clear(struct table *table, void (*free_value)(void *))
{
	if (free_value)
		table_for_each(value, table, void)
			free_value(value);
	free(table->slots);
	*table = (struct table){ 0 };
}

void *table_get(const struct table *table, const void *key, size_t key_size)
{
	return table->count ? probe(table, key, key_size, hash_of(key, key_size))->value : NULL;
}

int table_put(struct table *table, const void *key, size_t key_size, void *value)
{
	if (table->count >= table->capacity / 2 && grow(table) < 0)
		return -ENOMEM;
	place(table, &(struct table_slot){ key, value, key_size, hash_of(key, key_size) });
	table->count++;
	return 0;
}

void table_remove(struct table *table, const void *key, size_t key_size)
{
	struct table_slot *slot;

	if (!table_get(table, key, key_size))
		return;
	slot = probe(table, key, key_size, hash_of(key, key_size));
	slot->value = NULL;
	if (--table->count == 0) {
		table_clear(table, NULL);
		return;
	}
	/* The gap would hide the rest of the run from a probe, so those are placed again. */
	for (size_t i = slot - table->slots + 1;; i++) {
		struct table_slot *next = &table->slots[i & (table->capacity - 1)], moved = *next;

		if (!moved.value)
			return;
		next->value = NULL;
		place(table, &moved);
	}
}

void *table_next(const struct table *table, size_t *cursor)
{
	while (*cursor < table->capacity) {
		void *value = table->slots[(*cursor)++].value;

		if (value)
			return value;
	}
	return NULL;
}
