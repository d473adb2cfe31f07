#include "binderfs/core/translate.h"

#include <string.h>

#include "binderfs/core/node.h"
#include "binderfs/core/process.h"
#include "binderfs/core/thread.h"

static bool is_local(const struct flat_binder_object *object)
{
	return object->hdr.type == BINDER_TYPE_BINDER ||
	       object->hdr.type == BINDER_TYPE_WEAK_BINDER;
}

static bool is_remote(const struct flat_binder_object *object)
{
	return object->hdr.type == BINDER_TYPE_HANDLE ||
	       object->hdr.type == BINDER_TYPE_WEAK_HANDLE;
}

static bool is_strong(const struct flat_binder_object *object)
{
	return object->hdr.type == BINDER_TYPE_BINDER || object->hdr.type == BINDER_TYPE_HANDLE;
}

static int become_handle(struct flat_binder_object *object, struct node *node,
                         struct thread *owner_thread, struct process *receiver)
{
	bool strong = is_strong(object);

	object->hdr.type = strong ? BINDER_TYPE_HANDLE : BINDER_TYPE_WEAK_HANDLE;
	object->binder = object->cookie = 0;
	return ref_acquire(receiver, node, strong, owner_thread, &object->handle);
}

static int translate_local(struct flat_binder_object *object, struct thread *sender,
                           struct process *receiver)
{
	struct node *node =
		node_find(sender->process, object->binder) ?: node_new(sender->process, object);
	int r;

	if (!node)
		return -ENOMEM;
	node_use(node);
	r = node->cookie == object->cookie ? become_handle(object, node, sender, receiver)
	                                   : -EINVAL;
	node_end_use(node);
	return r;
}

static int translate_remote(struct flat_binder_object *object, struct process *sender,
                            struct process *receiver)
{
	bool strong = is_strong(object);
	struct ref *ref = ref_find(sender, object->handle, strong);

	if (!ref)
		return -EINVAL;
	if (ref->node->owner != receiver)
		return become_handle(object, ref->node, NULL, receiver);

	object->hdr.type = strong ? BINDER_TYPE_BINDER : BINDER_TYPE_WEAK_BINDER;
	object->binder = ref->node->pointer;
	object->cookie = ref->node->cookie;
	node_hold_locally(ref->node, strong);
	return 0;
}

/* No type of object is smaller than this one, so the copies stay inside whatever is there. */
int translate_object(void *bytes, struct thread *sender, struct process *receiver)
{
	struct flat_binder_object object;
	int r = 0;

	memcpy(&object, bytes, sizeof(object));
	if (is_local(&object))
		r = translate_local(&object, sender, receiver);
	else if (is_remote(&object))
		r = translate_remote(&object, sender->process, receiver);
	memcpy(bytes, &object, sizeof(object));
	return r;
}

void translate_release(const void *bytes, struct process *receiver)
{
	struct flat_binder_object object;

	memcpy(&object, bytes, sizeof(object));
	if (is_local(&object)) {
		struct node *node = node_find(receiver, object.binder);

		node_use(node);
		node_release_locally(node, is_strong(&object));
		node_end_use(node);
	} else if (is_remote(&object)) {
		ref_release(receiver, object.handle, is_strong(&object));
	}
}
