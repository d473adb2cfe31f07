/* Questions about the declared instances. */
#include <string.h>

#include "servicemanager/access.h"
#include "servicemanager/methods.h"
#include "util/text.h"

int method_is_declared(struct call *call)
{
	bb_parcel_write_bool(call->reply, declared_find(&call->manager->declared, call->name));
	return 0;
}

int method_apex(struct call *call)
{
	const struct declaration *found = declared_find(&call->manager->declared, call->name);

	bb_parcel_write_string(call->reply, found ? found->apex : NULL);
	return 0;
}

int method_connection_info(struct call *call)
{
	const struct declaration *found = declared_find(&call->manager->declared, call->name);
	size_t start;

	if (!found || !found->address) {
		bb_parcel_write_int32(call->reply, 0);
		return 0;
	}
	start = bb_parcel_begin_parcelable(call->reply);
	bb_parcel_write_string(call->reply, found->address);
	bb_parcel_write_int32(call->reply, found->port);
	bb_parcel_end_parcelable(call->reply, start);
	return 0;
}

/* What to answer with for a declaration that `key` asks for, or NULL for any other. */
typedef const char *selector(const struct declaration *declaration, const char *key);

/* Leaves out what the caller may not find, and refuses if that is all there is. */
static int answer_selection(struct call *call, selector *select)
{
	const struct declared *declared = &call->manager->declared;
	auto_free const char **answers = calloc(declared->count + 1, sizeof(*answers));
	size_t selected = 0, count = 0;

	if (!answers)
		return -ENOMEM;
	for (size_t i = 0; i < declared->count; i++) {
		const char *answer = select(&declared->list[i], call->name);

		selected += answer != NULL;
		if (answer && access_check(call->manager, call->caller, PERMISSION_FIND,
		                           declared->list[i].name))
			answers[count++] = answer;
	}
	if (selected > 0 && count == 0)
		return call_deny(call, PERMISSION_FIND);
	bb_parcel_write_string_array(call->reply, answers, count);
	return 0;
}

static const char *instance_of(const struct declaration *declaration, const char *interface)
{
	const char *rest = text_after(declaration->name, interface);

	return rest == strchr(declaration->name, '/') ? rest + 1 : NULL;
}

static const char *name_in(const struct declaration *declaration, const char *apex)
{
	return declaration->apex && strcmp(declaration->apex, apex) == 0 ? declaration->name : NULL;
}

int method_declared_instances(struct call *call)
{
	return answer_selection(call, instance_of);
}

int method_names_in_apex(struct call *call)
{
	return answer_selection(call, name_in);
}
