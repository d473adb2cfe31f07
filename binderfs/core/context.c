#include "binderfs/core/context.h"

#include <string.h>

#include "binderfs/core/node.h"
#include "binderfs/core/process.h"

struct context *context_new(struct account *payer, const char *name)
{
	size_t size = strlen(name) + 1;
	struct context *context = account_new(payer, RESOURCE_DEVICES, sizeof(*context) + size);

	if (!context)
		return NULL;
	context->references = 1;
	context->payer = payer;
	memcpy(context->name, name, size);
	return context;
}

struct context *context_ref(struct context *context)
{
	context->references++;
	return context;
}

void context_unref(struct context *context)
{
	if (context && --context->references == 0)
		account_delete(context->payer, RESOURCE_DEVICES, context);
}

int context_set_manager(struct process *process, uid_t euid,
                        const struct flat_binder_object *object)
{
	struct context *context = process->context;
	bool is_helper = process->identity->is_helper;
	struct node *node;

	if (context->manager)
		return -EBUSY;
	/* A tenant can take any uid, yet must not slip in while our servicemanager restarts. */
	if (context->had_manager &&
	    (context->manager_uid != euid || (context->manager_was_helper && !is_helper)))
		return -EPERM;

	node = node_find(process, object->binder) ?: node_new(process, object);
	if (!node)
		return -ENOMEM;
	node_pin(node);
	context->manager = node;
	context->had_manager = true;
	context->manager_was_helper = is_helper;
	context->manager_uid = euid;
	return 0;
}
