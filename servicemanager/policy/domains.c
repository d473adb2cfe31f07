/* The `domains` section: from selectors to the grid that labels callers. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "servicemanager/policy/grid.h"
#include "servicemanager/policy/internal.h"
#include "servicemanager/uids.h"
#include "util/jsonfile.h"
#include "util/text.h"

/* The layer of callers whose context no selector names. */
#define OTHER_CONTEXTS 0

static int parse_range(json_t *value, uint32_t max, struct id_range *range, struct error *error)
{
	char text[48] = "", *dash;
	uint64_t first, last;

	if (json_is_integer(value))
		snprintf(text, sizeof(text), "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_string(value) && json_string_length(value) < sizeof(text))
		snprintf(text, sizeof(text), "%s", json_string_value(value));
	dash = strchr(text, '-');
	if (dash)
		*dash = '\0';
	if (text_to_number(text, max, &first) < 0 ||
	    text_to_number(dash ? dash + 1 : text, max, &last) < 0)
		return error_set(error, -EINVAL,
		                 "expected a whole number from 0 to %" PRIu32
		                 ", or a range like \"1000-1999\"",
		                 max);
	if (first > last)
		return error_set(error, -EINVAL, "the range runs backwards (write \"%s-%s\")",
		                 dash + 1, text);
	*range = (struct id_range){ first, last };
	return 0;
}

/* A selector that is absent holds for everyone. */
static int parse_ranges(json_t *domain, size_t index, const char *key, uint32_t max,
                        struct id_ranges *ranges, struct error *error)
{
	json_t *values = json_object_get(domain, key);

	ranges->count = values ? values_count(values) : 1;
	ranges->list = calloc(ranges->count + 1, sizeof(*ranges->list));
	if (!ranges->list)
		return -ENOMEM;
	ranges->list[0].last = max;
	for (size_t i = 0; i < values_count(values); i++) {
		if (parse_range(values_get(values, i), max, &ranges->list[i], error) < 0) {
			error_prefix(error, "domains[%zu].%s[%zu]", index, key, i);
			return -EINVAL;
		}
	}
	return 0;
}

static void selection_clear(struct selection *selection)
{
	free(selection->uids.list);
	free(selection->app_ids.list);
	free(selection->layers);
}

static int parse_ids(json_t *domain, size_t index, struct selection *selection, struct error *error)
{
	int r = parse_ranges(domain, index, "uid", UINT32_MAX, &selection->uids, error);

	if (r < 0)
		return r;
	return parse_ranges(domain, index, "appid", APP_IDS_PER_USER - 1, &selection->app_ids,
	                    error);
}

static size_t layer_count(const struct policy *policy)
{
	return patterns_count(&policy->contexts) + 1;
}

static int add_layers(struct policy *policy, json_t *contexts, size_t index, struct error *error)
{
	for (size_t i = 0; i < values_count(contexts); i++) {
		const char *text = json_string_value(values_get(contexts, i));
		const char *fault = text ? pattern_fault(text) : "it is not a string";

		if (fault)
			return error_set(error, -EINVAL,
			                 "domains[%zu].context[%zu]: not a security context: %s",
			                 index, i, fault);
		if (patterns_add(&policy->contexts, text, layer_count(policy)) < 0)
			return -ENOMEM;
	}
	return 0;
}

static int select_layers(const struct policy *policy, json_t *contexts, struct selection *selection)
{
	selection->layers = bits_new(layer_count(policy));
	if (!selection->layers)
		return -ENOMEM;
	for (size_t layer = 0; !contexts && layer < layer_count(policy); layer++)
		bits_add(selection->layers, layer);
	for (size_t i = 0; i < values_count(contexts); i++)
		patterns_collect_within(&policy->contexts,
		                        json_string_value(values_get(contexts, i)),
		                        selection->layers);
	return 0;
}

static int declare(struct policy *policy, json_t *domain, size_t index, struct error *error)
{
	static const char *const keys[] = { "name", "uid", "appid", "context", "permissive", NULL };
	json_t *name = json_object_get(domain, "name");
	json_t *permissive = json_object_get(domain, "permissive");
	int r;

	if (!json_is_object(domain))
		return error_set(error, -EINVAL, "expected an object with a name and selectors");
	r = jsonfile_check_keys(domain, keys, error);
	if (r < 0)
		return r;
	if (!name)
		return error_set(error, -EINVAL, "\"name\" is missing");
	r = symbols_define(&policy->symbols, ROLE_DOMAIN, name, error);
	if (r < 0)
		return r;
	if ((size_t)r != index)
		return error_set(error, -EINVAL,
		                 "duplicate domain \"%s\", first defined as domains[%d]",
		                 json_string_value(name), r);
	if (permissive && !json_is_boolean(permissive))
		return error_set(error, -EINVAL, "\"permissive\" must be true or false");
	policy->domains[index].permissive = json_is_true(permissive);
	return 0;
}

static int survey(struct policy *policy, json_t *domain, size_t index, struct error *error)
{
	auto_with(selection_clear) struct selection selection = { 0 };
	int r = declare(policy, domain, index, error);

	if (r < 0) {
		error_prefix(error, "domains[%zu]", index);
		return r;
	}
	r = parse_ids(domain, index, &selection, error);
	if (r < 0)
		return r;
	grid_cut(policy->grid, &selection);
	return add_layers(policy, json_object_get(domain, "context"), index, error);
}

static int place(struct policy *policy, json_t *domain, size_t index, struct error *error)
{
	auto_with(selection_clear) struct selection selection = { 0 };
	json_t *contexts = json_object_get(domain, "context");
	const char *name = policy_domain_name(policy, index);
	struct claim claim;
	int r = parse_ids(domain, index, &selection, error);

	if (r == 0)
		r = select_layers(policy, contexts, &selection);
	if (r < 0)
		return r;
	if (!selection.uids.count || !selection.app_ids.count ||
	    (contexts && !values_count(contexts))) {
		policy->domains[index].matches_nobody = true;
		return 0;
	}

	claim = grid_claim(policy->grid, &selection, index);
	if (claim.won > 0)
		return 0;
	if (claim.lost == 0)
		return error_set(
			error, -EINVAL,
			"domains[%zu]: \"%s\" can never match: none of its uids has one of "
			"its app ids (all selectors must hold)",
			index, name);
	return error_set(error, -EINVAL,
	                 "domains[%zu]: \"%s\" is shadowed: all its callers match \"%s\" "
	                 "(domains[%" PRIu32 "])%s first (move it up, or remove it)",
	                 index, name, policy_domain_name(policy, claim.rival), claim.rival,
	                 claim.lost > claim.lost_to_rival ? " or another domain" : "");
}

int domains_compile(struct policy *policy, json_t *domains, struct error *error)
{
	size_t count = json_array_size(domains);
	int r = 0;

	policy->domains = calloc(count + 1, sizeof(*policy->domains));
	policy->grid = grid_new();
	if (!policy->domains || !policy->grid)
		return -ENOMEM;
	for (size_t i = 0; r == 0 && i < count; i++)
		r = survey(policy, json_array_get(domains, i), i, error);
	if (r == 0)
		r = grid_allocate(policy->grid, layer_count(policy));
	if (r == -E2BIG)
		return error_set(error, -EINVAL,
		                 "domains: the selectors tell more than %d kinds of caller apart "
		                 "(use fewer contexts, or appid in place of each user's uid)",
		                 GRID_MAX_CELLS);
	for (size_t i = 0; r == 0 && i < count; i++)
		r = place(policy, json_array_get(domains, i), i, error);
	return r;
}

void domains_clear(struct policy *policy)
{
	free(policy->domains);
	grid_free(policy->grid);
	patterns_clear(&policy->contexts);
}

uint32_t domains_find(const struct policy *policy, uint32_t uid, const char *context)
{
	const struct pattern *match = context ? patterns_match(&policy->contexts, context) : NULL;

	if (uid == UID_UNMAPPED)
		return POLICY_NONE;
	return grid_find(policy->grid, match ? match->value : OTHER_CONTEXTS, uid);
}
