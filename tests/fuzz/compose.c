#include "tests/fuzz/compose.h"

#include "tests/fuzz/calls.h"

/* Few enough that commands often agree on a handle, a node or a cookie. */
#define NAMES 4

void compose_start(struct compose_memory *memory)
{
	memset(memory->parcels, 0, memory->parcel_count * sizeof(*memory->parcels));
	memory->parcel_count = 0;
	for (size_t i = 0; i < ARRAY_SIZE(memory->descriptors); i++)
		memory->descriptors[i] = i < 12 ? (int32_t)i % 3 : (int32_t)i;
}

static uint64_t name(struct input *input)
{
	unsigned choice = input_below(input, 256);

	return choice < 240 ? choice % NAMES : input_number(input);
}

static union raw_object node(struct input *input)
{
	static const uint32_t flags[] = { FLAT_BINDER_FLAG_ACCEPTS_FDS | 19, 0,
		                          FLAT_BINDER_FLAG_TXN_SECURITY_CTX };
	uint32_t type = input_rarely(input, 4) ? BINDER_TYPE_WEAK_BINDER : BINDER_TYPE_BINDER;
	uint64_t pointer = name(input), cookie = pointer + input_rarely(input, 32);

	return raw_node(type, pointer, cookie, input_pick(input, flags));
}

static union raw_object buffer(struct input *input, const struct compose_memory *memory)
{
	const uint8_t *bytes = (const uint8_t *)memory->descriptors + input_rarely(input, 32);
	uint64_t size = input_number(input), parent;

	if (input_rarely(input, 32))
		bytes = raw_pointer(BAD_ADDRESS);
	if (!input_rarely(input, 2))
		return raw_buffer(bytes, size);
	parent = name(input);
	return raw_child_buffer(bytes, size, parent, 4 * name(input));
}

static union raw_object object(struct input *input, const struct compose_memory *memory)
{
	uint64_t count, parent;

	switch (input_below(input, 7)) {
	case 0:
	case 1:
		return node(input);
	case 2:
		return raw_handle(BINDER_TYPE_HANDLE, name(input));
	case 3:
		return raw_handle(BINDER_TYPE_WEAK_HANDLE, name(input));
	case 4:
		return raw_file(name(input));
	case 5:
		return buffer(input, memory);
	default:
		count = name(input);
		parent = name(input);
		return raw_fd_array(count, parent, 4 * name(input));
	}
}

static struct raw_parcel *parcel(struct input *input, struct compose_memory *memory)
{
	unsigned count = input_below(input, 8);
	struct raw_parcel *result;

	if (count == 0 || memory->parcel_count == COMPOSE_PARCELS)
		return NULL;
	result = &memory->parcels[memory->parcel_count++];
	raw_add_bytes(result, "data", input_rarely(input, 8) ? 0 : 4);
	while (count-- > 0)
		raw_add_object(result, object(input, memory));
	if (input_rarely(input, 16)) {
		binder_size_t *offset = &result->offsets[input_below(input, 8)];

		*offset = input_number(input);
	}
	if (input_rarely(input, 16))
		input_bytes(input, result->data + input_below(input, 128), 4);
	return result;
}

static void distort(struct input *input, struct compose_memory *memory,
                    struct binder_transaction_data_sg *sg)
{
	struct binder_transaction_data *data = &sg->transaction_data;

	switch (input_below(input, 32)) {
	case 26:
	case 27:
		data->data.ptr.buffer = data->data.ptr.buffer ?: raw_address(memory);
		data->data_size = 64 * input_number(input);
		break;
	case 28:
		data->data_size = input_number(input);
		break;
	case 29:
		data->offsets_size = input_number(input);
		break;
	case 30:
		sg->buffers_size = input_number(input);
		break;
	case 31:
		data->code = 0; /* so that TF_UPDATE_TXN finds its like */
		break;
	}
}

static void put_transaction(struct input *input, struct compose_memory *memory,
                            struct raw_commands *commands, uint32_t command)
{
	static const uint32_t flags[] = {
		TF_ACCEPT_FDS,
		TF_ACCEPT_FDS,
		0,
		TF_ONE_WAY,
		TF_ONE_WAY | TF_UPDATE_TXN,
		TF_ONE_WAY | TF_CLEAR_BUF,
		TF_ACCEPT_FDS | TF_CLEAR_BUF,
	};
	uint32_t handle = name(input), chosen = input_pick(input, flags);
	struct binder_transaction_data_sg sg =
		raw_transaction(handle, calls_new_code(), chosen, parcel(input, memory));

	distort(input, memory, &sg);
	raw_put(commands, command, &sg);
}

static uint64_t buffer_to_free(struct input *input, struct fake_thread *thread,
                               struct held_buffers *held)
{
	uint64_t *slot, address;

	if (held->count == 0 || input_rarely(input, 16))
		return raw_address(thread->process->mapping) + 8 * input_number(input);
	slot = &held->addresses[input_below(input, 256) % held->count];
	address = *slot;
	*slot = held->addresses[--held->count];
	return address;
}

void compose_command(struct input *input, struct compose_memory *memory, struct fake_thread *thread,
                     struct held_buffers *held)
{
	static const uint32_t codes[] = {
		BC_TRANSACTION,
		BC_TRANSACTION_SG,
		BC_TRANSACTION_SG,
		BC_TRANSACTION_SG,
		BC_REPLY,
		BC_REPLY_SG,
		BC_REPLY_SG,
		BC_FREE_BUFFER,
		BC_FREE_BUFFER,
		BC_INCREFS,
		BC_ACQUIRE,
		BC_RELEASE,
		BC_DECREFS,
		BC_INCREFS_DONE,
		BC_ACQUIRE_DONE,
		BC_REGISTER_LOOPER,
		BC_ENTER_LOOPER,
		BC_EXIT_LOOPER,
		BC_REQUEST_DEATH_NOTIFICATION,
		BC_CLEAR_DEATH_NOTIFICATION,
		BC_DEAD_BINDER_DONE,
		BC_REQUEST_FREEZE_NOTIFICATION,
		BC_CLEAR_FREEZE_NOTIFICATION,
		BC_FREEZE_NOTIFICATION_DONE,
		BC_ATTEMPT_ACQUIRE,
	};
	struct raw_commands *commands = &thread->commands;
	uint32_t code = input_pick(input, codes);
	uint64_t first;

	if (commands->size > sizeof(commands->bytes) / 2)
		return;
	if (_IOC_SIZE(code) >= sizeof(struct binder_transaction_data)) {
		put_transaction(input, memory, commands, code);
	} else if (code == BC_FREE_BUFFER) {
		raw_put_numbers(commands, code, buffer_to_free(input, thread, held), 0);
	} else {
		first = name(input);
		raw_put_numbers(commands, code, first, first + input_rarely(input, 16));
	}
}
