#include "binderfs/core/layout.h"

#include <string.h>

#include "util/macro.h"

struct walk {
	struct payload *payload;
	uint64_t data_used;
	uint64_t next_contents, contents_end;
	/* The buffer that was last added or patched, and the lowest offset still open in it. */
	const struct object *open_buffer;
	uint64_t open_from;
};

static size_t object_size(uint32_t type)
{
	switch (type) {
	case BINDER_TYPE_BINDER:
	case BINDER_TYPE_WEAK_BINDER:
	case BINDER_TYPE_HANDLE:
	case BINDER_TYPE_WEAK_HANDLE:
		return sizeof(struct flat_binder_object);
	case BINDER_TYPE_FD:
		return sizeof(struct binder_fd_object);
	case BINDER_TYPE_FDA:
		return sizeof(struct binder_fd_array_object);
	case BINDER_TYPE_PTR:
		return sizeof(struct binder_buffer_object);
	default:
		return 0;
	}
}

struct binder_buffer_object layout_buffer_object(const struct payload *payload,
                                                 const struct object *object)
{
	struct binder_buffer_object buffer;

	memcpy(&buffer, payload->bytes + object->position, sizeof(buffer));
	return buffer;
}

/*
 * Patches must come in the order of a depth-first walk, and at rising offsets in each buffer, so
 * that none can overwrite another. Returns the parent that `index` names if `offset` in it may
 * be patched next, else NULL.
 */
static const struct object *find_parent(const struct walk *walk, uint64_t index, uint64_t offset)
{
	const struct payload *payload = walk->payload;
	const struct object *parent, *open = walk->open_buffer;
	uint64_t open_from = walk->open_from;

	/* Linux takes position 0 to mean "no buffer yet", so a buffer there can have no child. */
	if (index >= payload->object_count || !open || open->position == 0)
		return NULL;
	parent = &payload->objects[index];

	while (open != parent) {
		struct binder_buffer_object buffer = layout_buffer_object(payload, open);

		if (!(buffer.flags & BINDER_BUFFER_FLAG_HAS_PARENT))
			return NULL;
		open_from = buffer.parent_offset + sizeof(binder_uintptr_t);
		open = &payload->objects[buffer.parent];
	}
	return offset >= open_from ? parent : NULL;
}

static bool fits(uint64_t offset, uint64_t size, uint64_t total)
{
	return size <= total && offset <= total - size;
}

static int check_buffer(struct walk *walk, struct object *object)
{
	struct binder_buffer_object buffer = layout_buffer_object(walk->payload, object);

	if (!fits(walk->next_contents, buffer.length, walk->contents_end))
		return -EINVAL;
	object->contents = walk->next_contents;
	walk->next_contents += ALIGN_UP(buffer.length, 8);

	if (buffer.flags & BINDER_BUFFER_FLAG_HAS_PARENT) {
		const struct object *parent =
			find_parent(walk, buffer.parent, buffer.parent_offset);

		if (!parent || !fits(buffer.parent_offset, sizeof(binder_uintptr_t),
		                     layout_buffer_object(walk->payload, parent).length))
			return -EINVAL;
		object->pointer_in_parent = parent->contents + buffer.parent_offset;
	}
	walk->open_buffer = object;
	walk->open_from = 0;
	return 0;
}

static int check_fd_array(struct walk *walk, struct object *object)
{
	struct binder_fd_array_object array;
	struct binder_buffer_object buffer;
	const struct object *parent;

	memcpy(&array, walk->payload->bytes + object->position, sizeof(array));
	parent = find_parent(walk, array.parent, array.parent_offset);
	if (!parent || array.num_fds > UINT32_MAX)
		return -EINVAL;

	buffer = layout_buffer_object(walk->payload, parent);
	if (array.num_fds > 0 &&
	    (!fits(array.parent_offset, array.num_fds * sizeof(uint32_t), buffer.length) ||
	     (array.parent_offset | buffer.buffer) % sizeof(uint32_t) != 0))
		return -EINVAL;

	object->contents = parent->contents + array.parent_offset;
	object->fd_count = array.num_fds;
	walk->open_buffer = parent;
	walk->open_from = array.parent_offset + array.num_fds * sizeof(uint32_t);
	return 0;
}

static int check_object(struct walk *walk, uint64_t position, struct object *object)
{
	const struct payload *payload = walk->payload;
	size_t size;

	if (position < walk->data_used || position > payload->data_size)
		return -EFAULT;
	if (position % sizeof(uint32_t) != 0 ||
	    !fits(position, sizeof(uint32_t), payload->data_size))
		return -EINVAL;

	object->position = position;
	memcpy(&object->type, payload->bytes + position, sizeof(object->type));
	size = object_size(object->type);
	if (size == 0 || !fits(position, size, payload->data_size))
		return -EINVAL;
	walk->data_used = position + size;

	if (object->type == BINDER_TYPE_PTR)
		return check_buffer(walk, object);
	if (object->type == BINDER_TYPE_FDA)
		return check_fd_array(walk, object);
	return 0;
}

int layout_check(struct payload *payload, uint64_t extra_size)
{
	const uint64_t offsets_start = ALIGN_UP(payload->data_size, 8);
	const size_t count = payload->offsets_size / sizeof(binder_size_t);
	struct walk walk = {
		.payload = payload,
		.next_contents = offsets_start + payload->offsets_size,
		.contents_end = offsets_start + payload->offsets_size + extra_size,
	};

	if (payload->offsets_size % 8 != 0 || extra_size % 8 != 0)
		return -EINVAL;
	if (count == 0)
		return 0;
	payload->objects = calloc(count, sizeof(*payload->objects));
	if (!payload->objects)
		return -ENOMEM;

	for (size_t i = 0; i < count; i++) {
		binder_size_t position;
		int r;

		memcpy(&position, payload->bytes + offsets_start + i * sizeof(position),
		       sizeof(position));
		r = check_object(&walk, position, &payload->objects[i]);
		if (r < 0)
			return r;
		payload->object_count++;
	}
	return 0;
}
