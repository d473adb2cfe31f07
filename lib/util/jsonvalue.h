/* Short ways to and from the members of reports, whose shape is our own. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* These give 0, false and NULL if the member is missing or has another type. */
static inline json_int_t integer_at(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static inline bool flag_at(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

static inline const char *string_at(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key));
}

/* An object as a map from numbers. As with json_object_set_new(), the map takes `value`. */
json_t *number_map_get(const json_t *map, json_int_t number);
int number_map_set(json_t *map, json_int_t number, json_t *value);

/* A new string of any bytes: if they are not UTF-8, as text_escape() shows them. */
json_t *string_from_bytes(const char *text);

/* A new integer or string; null for 0, and for NULL or "". */
json_t *integer_or_null(json_int_t number);
json_t *string_or_null(const char *text);

/* Declares `item` and walks it over an array, which may be NULL. */
// NOLINTBEGIN(bugprone-macro-parentheses): `item` is declared, not evaluated
#define array_for_each(item, array) \
	for (size_t item##_index = 0, item##_once = 1; item##_once; item##_once = 0) \
		for (json_t * item; (item = json_array_get(array, item##_index)); item##_index++)
// NOLINTEND(bugprone-macro-parentheses)
