#include <stdio.h>
#include <string.h>

#include "servicemanager/policy/internal.h"
#include "util/jsonfile.h"

const char *const permission_names[] = { "add", "find", "list" };
const char *const rule_kind_names[] = { "allow", "dontaudit", "auditallow", "neverallow" };

/* The shipped file is the default, so the two cannot drift apart. */
extern const char default_policy_text[];
__asm__(".pushsection .rodata\n"
        "default_policy_text:\n"
        ".incbin \"config/policies/default.json\"\n"
        ".byte 0\n"
        ".popsection");

static int index_of(const char *name, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (strcmp(name, names[i]) == 0)
			return i;
	return -EINVAL;
}

int permission_from_name(const char *name)
{
	return index_of(name, permission_names, PERMISSION_COUNT);
}

int rule_kind_from_name(const char *name)
{
	return index_of(name, rule_kind_names, RULE_KIND_COUNT);
}

static int check_section(json_t *document, const char *key, json_type type, struct error *error)
{
	json_t *section = json_object_get(document, key);

	if (!section || json_typeof(section) == type)
		return 0;
	return error_set(error, -EINVAL, "%s: expected %s", key,
	                 type == JSON_ARRAY ? "a list, in [ ]" : "an object, in { }");
}

static int check_outline(json_t *document, struct error *error)
{
	static const char *const keys[] = { "$schema",    "version",    "mode",  "domains",
		                            "services",   "attributes", "allow", "dontaudit",
		                            "auditallow", "neverallow", NULL };
	json_t *version = json_object_get(document, "version");
	int r;

	if (!json_is_object(document))
		return error_set(error, -EINVAL, "a policy is an object, in { }");
	/* Before the keys: those of a later version would only mislead. */
	if (version && json_number_value(version) != POLICY_FORMAT_VERSION)
		return error_set(error, -EINVAL, "version: this binderbox reads only the number %d",
		                 POLICY_FORMAT_VERSION);
	r = jsonfile_check_keys(document, keys, error);
	if (r < 0)
		return r;
	if (!version)
		return error_set(error, -EINVAL, "version: it is missing (add \"version\": %d)",
		                 POLICY_FORMAT_VERSION);
	r = check_section(document, "domains", JSON_ARRAY, error)
	            ?: check_section(document, "services", JSON_OBJECT, error)
	            ?: check_section(document, "attributes", JSON_OBJECT, error);
	for (size_t i = 0; r == 0 && i < RULE_KIND_COUNT; i++)
		r = check_section(document, rule_kind_names[i], JSON_ARRAY, error);
	return r;
}

static int compile_mode(struct policy *policy, json_t *mode, struct error *error)
{
	const char *name = mode ? json_string_value(mode) ?: "" : "enforcing";

	policy->permissive = strcmp(name, "permissive") == 0;
	if (!policy->permissive && strcmp(name, "enforcing") != 0)
		return error_set(error, -EINVAL, "mode: expected \"enforcing\" or \"permissive\"");
	return 0;
}

static int compile_service(struct policy *policy, const char *pattern, json_t *type,
                           struct error *error)
{
	const char *fault = pattern_fault(pattern);
	int number;

	if (fault)
		return error_set(error, -EINVAL, "not a service name or prefix: %s", fault);
	number = symbols_define(&policy->symbols, ROLE_TYPE, type, error);
	return number < 0 ? number : patterns_add(&policy->services, pattern, number);
}

static int compile_services(struct policy *policy, json_t *services, struct error *error)
{
	const char *pattern;
	json_t *type;

	json_object_foreach(services, pattern, type) {
		int r = compile_service(policy, pattern, type, error);

		if (r < 0) {
			error_prefix(error, "services[\"%.200s\"]", pattern);
			return r;
		}
	}
	return 0;
}

static int compile(struct policy *policy, json_t *document, struct error *error)
{
	json_t *domains = json_object_get(document, "domains");
	json_t *services = json_object_get(document, "services");
	json_t *attributes = json_object_get(document, "attributes");
	int r = check_outline(document, error);

	if (r == 0)
		r = compile_mode(policy, json_object_get(document, "mode"), error);
	if (r == 0)
		r = symbols_init(&policy->symbols, json_array_size(domains),
		                 json_object_size(services));
	if (r == 0)
		r = domains_compile(policy, domains, error);
	if (r == 0)
		r = compile_services(policy, services, error);
	if (r == 0)
		r = symbols_compile_attributes(&policy->symbols, attributes, error);
	if (r == 0)
		r = rules_compile(policy, document, error);
	return r;
}

int policy_compile(const char *label, json_t *document, struct policy **result, struct error *error)
{
	auto_policy struct policy *policy = calloc(1, sizeof(*policy));
	int r = -ENOMEM;

	/* The parts give no text for a lack of memory, but may put a path before it. */
	error->text[0] = '\0';
	if (policy)
		policy->label = strdup(label);
	if (policy && policy->label)
		r = compile(policy, document, error);
	if (r == -ENOMEM)
		return error_sys(error, r, "%s", label);
	if (r < 0) {
		error_prefix(error, "%s", label);
		return r;
	}
	*result = take_ptr(policy);
	return 0;
}

int policy_parse(const char *label, const void *data, size_t size, struct policy **result,
                 struct error *error)
{
	json_auto_t *document = NULL;
	int r = jsonfile_parse(label, data, size, &document, error);

	return r < 0 ? r : policy_compile(label, document, result, error);
}

int policy_read_fd(const char *label, int fd, struct policy **result, struct error *error)
{
	json_auto_t *document = NULL;
	int r = jsonfile_read_fd(label, fd, &document, error);

	return r < 0 ? r : policy_compile(label, document, result, error);
}

int policy_read(const char *path, struct policy **result, struct error *error)
{
	json_auto_t *document = NULL;
	int r = jsonfile_read(path, &document, error);

	return r < 0 ? r : policy_compile(path, document, result, error);
}

int policy_default(struct policy **result, struct error *error)
{
	return policy_parse("default", default_policy_text, strlen(default_policy_text), result,
	                    error);
}

void policy_free(struct policy *policy)
{
	if (!policy)
		return;
	for (size_t i = 0; i < RULE_KIND_COUNT; i++)
		rules_clear(&policy->rules[i]);
	patterns_clear(&policy->services);
	domains_clear(policy);
	symbols_clear(&policy->symbols);
	free(policy->label);
	free(policy);
}

struct verdict policy_check(const struct policy *policy, uint32_t uid, const char *context,
                            enum permission permission, const char *name)
{
	const struct pattern *service =
		permission == PERMISSION_LIST ? NULL : patterns_match(&policy->services, name);
	struct verdict verdict = {
		.permission = permission,
		.domain = domains_find(policy, uid, context),
		.type = service ? service->value : POLICY_NONE,
	};

	verdict.allowed = rules_cover(policy, RULE_ALLOW, &verdict);
	verdict.audited = verdict.allowed ? rules_cover(policy, RULE_AUDITALLOW, &verdict)
	                                  : !rules_cover(policy, RULE_DONTAUDIT, &verdict);
	verdict.permissive = policy->permissive || (verdict.domain != POLICY_NONE &&
	                                            policy->domains[verdict.domain].permissive);
	return verdict;
}

const char *policy_label(const struct policy *policy)
{
	return policy->label;
}

static const char *name_of(const struct policy *policy, enum role role, uint32_t number)
{
	return number == POLICY_NONE ? POLICY_UNLABELED
	                             : policy->symbols.by_number[role][number]->name;
}

const char *policy_domain_name(const struct policy *policy, uint32_t domain)
{
	return name_of(policy, ROLE_DOMAIN, domain);
}

const char *policy_type_name(const struct policy *policy, uint32_t type)
{
	return name_of(policy, ROLE_TYPE, type);
}

const char *policy_service_pattern(const struct policy *policy, const char *name)
{
	const struct pattern *service = patterns_match(&policy->services, name);

	return service ? service->text : NULL;
}

bool policy_domain_matches_nobody(const struct policy *policy, uint32_t domain)
{
	return policy->domains[domain].matches_nobody;
}

struct policy_summary policy_summarize(const struct policy *policy)
{
	struct policy_summary summary = {
		.domains = policy->symbols.count[ROLE_DOMAIN],
		.types = policy->symbols.count[ROLE_TYPE],
		.services = patterns_count(&policy->services),
		.permissive = policy->permissive,
		.uses_contexts = patterns_count(&policy->contexts) > 0,
	};

	for (size_t i = 0; i < RULE_KIND_COUNT; i++)
		summary.rules += policy->rules[i].count;
	return summary;
}
