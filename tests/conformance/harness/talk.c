#include "tests/conformance/harness/talk.h"

#include <stdio.h>
#include <string.h>

struct actor *queue_numbers(struct actor *actor, const uint64_t *code_and_numbers)
{
	raw_put_numbers(actor->out, code_and_numbers[0], code_and_numbers[1], code_and_numbers[2]);
	return actor;
}

/* Commands that the driver does not consume are dropped; actor->io tells how far it got. */
static void start_exchange(struct actor *actor, size_t read_size)
{
	actor->io = shared_new(
		struct binder_write_read, .write_size = actor->out->size,
		.write_buffer = raw_address(shared_copy(actor->out->bytes, actor->out->size)),
		.read_size = read_size, .read_buffer = raw_address(shared(read_size)));
	actor->out->size = 0;
	remote_start(actor, ioctl, actor->fd, BINDER_WRITE_READ, raw_address(actor->io));
}

int flush(struct actor *actor)
{
	start_exchange(actor, 0);
	return (int)remote_finish(actor);
}

void *pattern(size_t size, uint32_t seed)
{
	uint32_t *words = shared(size);

	for (size_t i = 0; i * sizeof(*words) < size; i++)
		words[i] = (uint32_t)(i + 1) * 2654435761u + seed * 0x01010101u;
	return words;
}

struct binder_transaction_data_sg compose_message(struct message message)
{
	struct raw_parcel *parcel = message.objects ? shared(sizeof(*parcel)) : NULL;
	struct binder_transaction_data_sg sg;

	for (const union raw_object *object = message.objects; object && object->header.type;
	     object++)
		raw_add_object(parcel, *object);
	sg = raw_transaction(message.handle, message.code, message.flags, parcel);
	if (!parcel && message.size > 0) {
		sg.transaction_data.data_size = message.size;
		sg.transaction_data.data.ptr.buffer =
			raw_address(pattern(message.size, message.code));
	}
	return sg;
}

struct actor *queue_transaction(struct actor *actor, uint32_t code,
                                struct binder_transaction_data_sg sg)
{
	if (sg.buffers_size > 0)
		code = code == BC_REPLY ? BC_REPLY_SG : BC_TRANSACTION_SG;
	raw_put(actor->out, code, &sg);
	return actor;
}

struct actor *start_read(struct actor *actor, size_t size)
{
	start_exchange(actor, size);
	actor->reading = true;
	return actor;
}

static void print_return(FILE *stream, const struct raw_return *item)
{
	const char *name = raw_return_name(item->code);

	if (!name)
		fail("the driver returned the unknown code %#x", item->code);
	fputs(item->code == BR_TRANSACTION_COMPLETE ? "COMPLETE" : name, stream);

	if (item->code == BR_FROZEN_BINDER)
		fprintf(stream, "(%llx,%u)", item->frozen.cookie, item->frozen.is_frozen);
	else if (_IOC_SIZE(item->code) == sizeof(item->cookie))
		fprintf(stream, "(%llx)", item->cookie);
	else if (_IOC_SIZE(item->code) != sizeof(item->node))
		return;
	else if (item->node.cookie == COOKIE(item->node.ptr))
		fprintf(stream, "(%llx)", item->node.ptr);
	else
		fprintf(stream, "(%llx,%llx)", item->node.ptr, item->node.cookie);
}

static const char *returns_text(const struct heard *heard)
{
	char *result;
	size_t size;
	FILE *stream = open_memstream(&result, &size);

	for (size_t i = 0; i < heard->count; i++) {
		if (i > 0)
			fputc(' ', stream);
		print_return(stream, &heard->returns[i]);
	}
	fclose(stream);
	return result;
}

static void take_buffer(struct heard *heard, const struct raw_return *item)
{
	const struct binder_transaction_data *header = &item->transaction;
	struct actor *actor = heard->actor;
	size_t offsets_start = ALIGN_UP(header->data_size, 8);
	size_t size = offsets_start + header->offsets_size;

	heard->header = *header;
	heard->buffer = header->data.ptr.buffer;
	heard->context = item->with_context.secctx;
	if (heard->buffer < actor->map || heard->buffer + size > actor->map + actor->map_size ||
	    heard->buffer % 8 != 0 || header->data.ptr.offsets != heard->buffer + offsets_start)
		fail("a buffer of %zu bytes at %#llx with offsets at %#llx does not fit its mapping",
		     size, header->data.ptr.buffer, header->data.ptr.offsets);
	heard->data = peek(actor, heard->buffer, size);
	heard->offsets = (binder_size_t *)(heard->data + offsets_start);
}

static void parse_returns(struct heard *heard, const uint8_t *bytes, size_t size)
{
	for (size_t at = 0, length; at < size; at += length) {
		struct raw_return *item = &heard->returns[heard->count];

		length = raw_parse(bytes + at, size - at, item);
		if (length == 0 || heard->count + 1 == ARRAY_SIZE(heard->returns))
			fail("cannot parse the read buffer from byte %zu of %zu", at, size);
		if (at == 0 && item->code == BR_NOOP)
			continue;
		if (at == 0 && item->code != BR_SPAWN_LOOPER)
			fail("the read buffer begins with %#x", item->code);
		if (raw_has_buffer(item->code))
			take_buffer(heard, item);
		heard->count++;
	}
}

struct heard *hear(struct actor *actor)
{
	struct heard *heard = calloc(1, sizeof(*heard));
	int result;

	if (!heard)
		abort();
	if (!actor->reading)
		start_read(actor, READ_SIZE);
	actor->reading = false;
	result = (int)remote_finish(actor);

	heard->actor = actor;
	parse_returns(heard, raw_pointer(actor->io->read_buffer), actor->io->read_consumed);
	heard->text = returns_text(heard);
	if (result < 0 && actor->io->read_consumed > 0)
		fail("a read failed with %s, yet returned \"%s\"", strerrorname_np(-result),
		     heard->text);
	if (result < 0)
		heard->text = strerrorname_np(-result);
	return heard;
}

struct heard *expect_text(struct actor *actor, const char *wanted)
{
	struct heard *heard = hear(actor);

	check_texts(heard->text, wanted);
	return heard;
}

union raw_object object_of(const struct heard *heard, size_t index)
{
	union raw_object object = { 0 };
	const uint8_t *start;

	if (index >= heard->header.offsets_size / sizeof(binder_size_t))
		fail("the transaction has no object %zu", index);
	start = heard->data + heard->offsets[index];
	memcpy(&object.header, start, sizeof(object.header));
	memcpy(&object, start, raw_object_size(object.header.type));
	return object;
}

void free_buffer(const struct heard *heard)
{
	command(heard->actor, BC_FREE_BUFFER, heard->buffer);
}

void check_extended_error(struct actor *actor, uint32_t code, int error)
{
	struct binder_extended_error *seen = shared(sizeof(*seen));

	check_success("BINDER_GET_EXTENDED_ERROR", control(actor, BINDER_GET_EXTENDED_ERROR, seen));
	check_texts(raw_return_name(seen->command) ?: "OK", raw_return_name(code) ?: "OK");
	check_numbers("the extended error's command", seen->command, code);
	check_numbers("the extended error", seen->param, error);
}
