#include "servicemanager/policy/suggest.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "servicemanager/names.h"
#include "servicemanager/policy/policy.h"
#include "servicemanager/uids.h"
#include "util/macro.h"
#include "util/text.h"

/* The audit log puts a record in single quotes, and engines put log lines in JSON strings. */
#define SEPARATORS " \t'\""

struct denial {
	unsigned permissions;
	uint64_t uid;
	const char *name, *domain, *type;
	bool is_ours;    /* of the class service_manager */
	bool is_hearsay; /* about someone whom a caller described */
};

struct additions {
	json_t *domains, *services;
	json_t *rules; /* from "DOMAIN TYPE", or "DOMAIN" for list, to bits of permissions */
};

static const char *type_of_context(char *context)
{
	const char *field = NULL;

	for (int i = 0; i < 3; i++)
		field = strsep(&context, ":");
	return field ?: "";
}

static void read_field(char *value, struct denial *denial)
{
	const char *key = strsep(&value, "=");

	if (!value)
		return;
	if (strcmp(key, "uid") == 0)
		text_to_number(value, UINT32_MAX, &denial->uid);
	else if (strcmp(key, "name") == 0 || strcmp(key, "service") == 0)
		denial->name = value;
	else if (strcmp(key, "scontext") == 0)
		denial->domain = type_of_context(value);
	else if (strcmp(key, "tcontext") == 0)
		denial->type = type_of_context(value);
	else if (strcmp(key, "tclass") == 0)
		denial->is_ours = strcmp(value, "service_manager") == 0;
	else if (strcmp(key, "asked_by") == 0)
		denial->is_hearsay = true;
}

/* avc:  denied  { PERMISSION... } for KEY=VALUE... */
static bool read_denial(char *line, struct denial *denial)
{
	char *start = strstr(line, "avc:"), *rest, *word;

	*denial = (struct denial){ .uid = UID_UNMAPPED, .name = "", .domain = "", .type = "" };
	if (!start || strcmp(strtok_r(start + 4, SEPARATORS, &rest) ?: "", "denied") != 0)
		return false;
	while ((word = strtok_r(NULL, SEPARATORS, &rest)) && strcmp(word, "}") != 0) {
		int permission = permission_from_name(word);

		denial->permissions |= permission < 0 ? 0 : 1u << permission;
	}
	while ((word = strtok_r(NULL, SEPARATORS, &rest)))
		read_field(word, denial);
	return denial->is_ours && denial->permissions;
}

static bool is_unlabeled(const char *label)
{
	return strcmp(label, POLICY_UNLABELED) == 0;
}

static bool needs_type(const struct denial *denial)
{
	return denial->permissions != 1u << PERMISSION_LIST;
}

static bool can_be_mended(const struct denial *denial)
{
	bool has_uid = denial->uid != UID_UNMAPPED;

	if (denial->is_hearsay ||
	    (has_uid && uid_is_app(denial->uid) && denial->permissions & 1u << PERMISSION_ADD))
		return false;
	if (!(is_unlabeled(denial->domain) ? has_uid : policy_name_is_valid(denial->domain)))
		return false;
	return !needs_type(denial) ||
	       (is_unlabeled(denial->type) ? service_name_is_valid(denial->name)
	                                   : policy_name_is_valid(denial->type));
}

static int add_denial(struct additions *additions, const struct denial *denial)
{
	char domain[128], type[128] = "", key[256];
	json_int_t permissions;
	int r = 0;

	snprintf(domain, sizeof(domain), "%s", denial->domain);
	if (is_unlabeled(domain)) {
		snprintf(domain, sizeof(domain), "uid_%" PRIu64, denial->uid);
		r |= json_object_set_new(
			additions->domains, domain,
			json_pack("{ss s[I]}", "name", domain, "uid", (json_int_t)denial->uid));
	}
	if (needs_type(denial))
		snprintf(type, sizeof(type), "%s", denial->type);
	if (is_unlabeled(type)) {
		snprintf(type, sizeof(type), "%.119s_service", denial->name);
		for (char *slash; (slash = strchr(type, '/'));)
			*slash = '_';
		r |= json_object_set_new(additions->services, denial->name, json_string(type));
	}
	snprintf(key, sizeof(key), "%s%s%s", domain, type[0] ? " " : "", type);
	permissions = json_integer_value(json_object_get(additions->rules, key));
	r |= json_object_set_new(additions->rules, key,
	                         json_integer(permissions | denial->permissions));
	return r < 0 ? -ENOMEM : 0;
}

static json_t *additions_to_json(const struct additions *additions)
{
	json_auto_t *domains = json_array(), *rules = json_array();
	const char *key;
	json_t *value;
	int r = 0;

	json_object_foreach(additions->domains, key, value)
		r |= json_array_append(domains, value);
	json_object_foreach(additions->rules, key, value) {
		size_t length = strcspn(key, " ");

		r |= json_array_append_new(
			rules, json_pack("{ss% ss* so}", "source", key, length, "target",
		                         key[length] ? key + length + 1 : NULL, "perms",
		                         permissions_to_json(json_integer_value(value))));
	}
	if (r < 0)
		return NULL;
	return json_pack(
		"{sO* sO* sO}", "domains", json_array_size(domains) ? domains : NULL, "services",
		json_object_size(additions->services) ? additions->services : NULL, "allow", rules);
}

int policy_suggest(const char *log, struct suggestion *suggestion)
{
	json_auto_t *domains = json_object(), *services = json_object(), *rules = json_object();
	struct additions additions = { domains, services, rules };
	auto_free char *copy = strdup(log);
	struct denial denial;

	*suggestion = (struct suggestion){ 0 };
	if (!copy)
		return -ENOMEM;
	for (char *rest = copy, *line; (line = strsep(&rest, "\n"));) {
		if (!read_denial(line, &denial))
			continue;
		if (!can_be_mended(&denial))
			suggestion->hopeless++;
		else if (add_denial(&additions, &denial) < 0)
			return -ENOMEM;
		else
			suggestion->denials++;
	}
	suggestion->additions = additions_to_json(&additions);
	return suggestion->additions ? 0 : -ENOMEM;
}
