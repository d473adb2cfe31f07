/* Android's rules for service names. */
#pragma once

#include <stdbool.h>
#include <string.h>

#define SERVICE_NAME_MAX_LENGTH 127
#define SERVICE_NAME_RULE "use 1 to 127 of A-Z a-z 0-9 _ - . /"

/* Stands for a NUL in a name from the wire. UTF-8 has no such byte, so the name matches none. */
#define SERVICE_NAME_NUL '\xff'

/* From Android 11. */
static inline bool service_name_is_valid(const char *name)
{
	size_t length =
		strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./");

	return length > 0 && length <= SERVICE_NAME_MAX_LENGTH && !name[length];
}

/* Up to Android 10 only the length counts, in UTF-16 units. */
static inline bool service_name_is_valid_before_11(const char *name)
{
	size_t units = 0;

	for (const unsigned char *byte = (const unsigned char *)name; *byte; byte++)
		units += *byte >= 0xf0 ? 2 : (*byte & 0xc0) != 0x80;
	return units > 0 && units <= SERVICE_NAME_MAX_LENGTH && !strchr(name, SERVICE_NAME_NUL);
}
