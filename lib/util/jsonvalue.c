#include "util/jsonvalue.h"

#include <stdio.h>
#include <string.h>

#include "util/macro.h"
#include "util/text.h"

#define KEY_SIZE 24

static const char *key_of(char key[KEY_SIZE], json_int_t number)
{
	snprintf(key, KEY_SIZE, "%" JSON_INTEGER_FORMAT, number);
	return key;
}

json_t *number_map_get(const json_t *map, json_int_t number)
{
	char key[KEY_SIZE];

	return json_object_get(map, key_of(key, number));
}

int number_map_set(json_t *map, json_int_t number, json_t *value)
{
	char key[KEY_SIZE];

	return json_object_set_new(map, key_of(key, number), value) < 0 ? -ENOMEM : 0;
}

json_t *string_from_bytes(const char *text)
{
	size_t size = TEXT_ESCAPED_SIZE(strlen(text));
	json_t *string = json_string(text);
	auto_free char *escaped = string ? NULL : malloc(size);

	return escaped ? json_string(text_escape(escaped, size, text, NULL)) : string;
}

json_t *integer_or_null(json_int_t number)
{
	return number ? json_integer(number) : json_null();
}

json_t *string_or_null(const char *text)
{
	return text && *text ? string_from_bytes(text) : json_null();
}
