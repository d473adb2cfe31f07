/* The instances that a device's VINTF manifests would declare, from a JSON list instead. */
#pragma once

#include <jansson.h>

#include "util/error.h"

struct declaration {
	const char *name;    /* "package.IFoo/instance" */
	const char *apex;    /* that can update it, or NULL */
	const char *address; /* of its IP endpoint, or NULL */
	int port;
};

/* A zeroed one declares nothing. */
struct declared {
	json_t *source;           /* owns the strings */
	struct declaration *list; /* sorted by name */
	size_t count;
};

/* Takes a list of names and of {"name", "apex", "address", "port"}. Errors name `label`. */
int declared_load(struct declared *declared, const char *label, json_t *list, struct error *error);
void declared_clear(struct declared *declared);

const struct declaration *declared_find(const struct declared *declared, const char *name);
