#include "tests/conformance/raw/wire.h"

#include <assert.h>
#include <string.h>

#include "util/macro.h"

void raw_put(struct raw_commands *commands, uint32_t code, const void *argument)
{
	size_t size = _IOC_SIZE(code);

	assert(commands->size + sizeof(code) + size <= sizeof(commands->bytes));
	memcpy(commands->bytes + commands->size, &code, sizeof(code));
	commands->size += sizeof(code);
	if (size > 0)
		memcpy(commands->bytes + commands->size, argument, size);
	commands->size += size;
}

void raw_put_numbers(struct raw_commands *commands, uint32_t code, uint64_t first, uint64_t second)
{
	const struct binder_handle_cookie narrow = { .handle = first, .cookie = second };
	const struct binder_ptr_cookie wide = { .ptr = first, .cookie = second };

	assert(_IOC_SIZE(code) <= sizeof(wide));
	if (_IOC_SIZE(code) % sizeof(uint64_t) != 0)
		raw_put(commands, code, &narrow);
	else
		raw_put(commands, code, &wide);
}

size_t raw_parse(const void *bytes, size_t size, struct raw_return *out)
{
	size_t argument_size;

	memset(out, 0, sizeof(*out));
	if (size < sizeof(out->code))
		return 0;
	memcpy(&out->code, bytes, sizeof(out->code));

	argument_size = _IOC_SIZE(out->code);
	if (argument_size > sizeof(out->with_context) || argument_size > size - sizeof(out->code))
		return 0;
	memcpy(&out->with_context, (const uint8_t *)bytes + sizeof(out->code), argument_size);
	return sizeof(out->code) + argument_size;
}

const char *raw_return_name(uint32_t code)
{
#define NAMED(name) \
	{ \
		BR_##name, #name \
	}
	static const struct {
		uint32_t code;
		const char *name;
	} names[] = {
		NAMED(ERROR),
		NAMED(TRANSACTION),
		NAMED(TRANSACTION_SEC_CTX),
		NAMED(REPLY),
		NAMED(DEAD_REPLY),
		NAMED(TRANSACTION_COMPLETE),
		NAMED(INCREFS),
		NAMED(ACQUIRE),
		NAMED(RELEASE),
		NAMED(DECREFS),
		NAMED(NOOP),
		NAMED(SPAWN_LOOPER),
		NAMED(DEAD_BINDER),
		NAMED(CLEAR_DEATH_NOTIFICATION_DONE),
		NAMED(FAILED_REPLY),
		NAMED(FROZEN_REPLY),
		NAMED(ONEWAY_SPAM_SUSPECT),
		NAMED(TRANSACTION_PENDING_FROZEN),
		NAMED(FROZEN_BINDER),
		NAMED(CLEAR_FREEZE_NOTIFICATION_DONE),
	};
#undef NAMED

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (names[i].code == code)
			return names[i].name;
	return NULL;
}

bool raw_has_buffer(uint32_t code)
{
	return code == BR_TRANSACTION || code == BR_TRANSACTION_SEC_CTX || code == BR_REPLY;
}

union raw_object raw_node(uint32_t type, uint64_t pointer, uint64_t cookie, uint32_t flags)
{
	return (union raw_object){
		.flat = { .hdr.type = type, .flags = flags, .binder = pointer, .cookie = cookie },
	};
}

union raw_object raw_handle(uint32_t type, uint32_t handle)
{
	union raw_object object = raw_node(type, 0, 0, 0);

	object.flat.handle = handle;
	return object;
}

union raw_object raw_file(int fd)
{
	union raw_object object = { .file = { .hdr.type = BINDER_TYPE_FD, .pad_binder = 0 } };

	object.file.fd = fd;
	return object;
}

union raw_object raw_buffer(const void *bytes, uint64_t size)
{
	return (union raw_object){
		.buffer = { .hdr.type = BINDER_TYPE_PTR,
		            .buffer = raw_address(bytes),
		            .length = size },
	};
}

union raw_object raw_child_buffer(const void *bytes, uint64_t size, uint64_t parent,
                                  uint64_t parent_offset)
{
	union raw_object object = raw_buffer(bytes, size);

	object.buffer.flags = BINDER_BUFFER_FLAG_HAS_PARENT;
	object.buffer.parent = parent;
	object.buffer.parent_offset = parent_offset;
	return object;
}

union raw_object raw_fd_array(uint64_t count, uint64_t parent, uint64_t parent_offset)
{
	return (union raw_object){
		.array = { .hdr.type = BINDER_TYPE_FDA,
		           .num_fds = count,
		           .parent = parent,
		           .parent_offset = parent_offset },
	};
}

size_t raw_object_size(uint32_t type)
{
	if (type == BINDER_TYPE_PTR)
		return sizeof(struct binder_buffer_object);
	if (type == BINDER_TYPE_FDA)
		return sizeof(struct binder_fd_array_object);
	return sizeof(struct flat_binder_object);
}

void raw_add_bytes(struct raw_parcel *parcel, const void *bytes, size_t size)
{
	assert(size <= sizeof(parcel->data) - parcel->size);
	memcpy(parcel->data + parcel->size, bytes, size);
	parcel->size += ALIGN_UP(size, 4);
}

void raw_add_object(struct raw_parcel *parcel, union raw_object object)
{
	assert(parcel->object_count < ARRAY_SIZE(parcel->offsets));
	parcel->offsets[parcel->object_count++] = parcel->size;
	raw_add_bytes(parcel, &object, raw_object_size(object.header.type));
	if (object.header.type == BINDER_TYPE_PTR)
		parcel->buffers_size += ALIGN_UP(object.buffer.length, 8);
}

struct binder_transaction_data_sg raw_transaction(uint32_t handle, uint32_t code, uint32_t flags,
                                                  const struct raw_parcel *parcel)
{
	struct binder_transaction_data_sg sg = { 0 };
	struct binder_transaction_data *transaction = &sg.transaction_data;

	transaction->target.handle = handle;
	transaction->code = code;
	transaction->flags = flags;
	if (!parcel)
		return sg;

	transaction->data_size = parcel->size;
	transaction->offsets_size = parcel->object_count * sizeof(binder_size_t);
	transaction->data.ptr.buffer = raw_address(parcel->data);
	transaction->data.ptr.offsets = raw_address(parcel->offsets);
	sg.buffers_size = parcel->buffers_size;
	return sg;
}
