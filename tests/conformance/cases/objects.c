/* Nodes and handles inside a payload: how they are translated, and which layouts are refused. */
#include "tests/conformance/harness/case.h"

#define FLAT sizeof(struct flat_binder_object)

static void expect_object(const struct heard *heard, size_t index, union raw_object wanted)
{
	union raw_object seen = object_of(heard, index);

	check_equal(seen.header.type, wanted.header.type);
	check_equal(seen.flat.flags, wanted.flat.flags);
	check_equal(seen.flat.binder, wanted.flat.binder);
	check_equal(seen.flat.cookie, wanted.flat.cookie);
}

CASE(a_node_arrives_as_a_handle_that_reaches_it)
{
	const uint64_t pointer = 0xabcdef0123456789;
	struct actor *manager = new_manager(), *server = new_client();
	union raw_object wanted = ref(1);
	struct heard *request;

	oneway(server, 0, with(flagged_node(pointer, 0x7f)));
	expect(server, "INCREFS(abcdef0123456789) ACQUIRE(abcdef0123456789) COMPLETE");
	wanted.flat.flags = 0x7f;
	expect_object(expect(manager, "TRANSACTION"), 0, wanted);

	request = round_trip(manager, 1, server);
	check_equal(request->header.target.ptr, pointer);
	check_equal(request->header.cookie, COOKIE(pointer));
}

CASE(a_node_keeps_its_handle_whether_strong_or_weak)
{
	struct actor *manager = new_manager(), *server = new_client();
	struct heard *heard;

	oneway(server, 0, with(node(7), weak_node(8), weak_node(7), node(8), node(7)));
	heard = expect(manager, "TRANSACTION");
	expect_object(heard, 0, ref(1));
	expect_object(heard, 1, weak_ref(2));
	expect_object(heard, 2, weak_ref(1));
	expect_object(heard, 3, ref(2));
	expect_object(heard, 4, ref(1));
}

CASE(equal_pointers_of_two_processes_are_two_nodes)
{
	struct actor *manager = new_manager(), *first = new_client(), *second = new_client();

	check_equal(publish(first, node(1), manager), 1);
	check_equal(publish(second, node(1), manager), 2);
	round_trip(manager, 2, second);
	expect(first, "EAGAIN");
}

CASE(a_handle_sent_home_arrives_as_the_node)
{
	struct actor *manager = new_manager(), *server = new_client();
	uint32_t handle = publish(server, node(0x100000005), manager);
	struct heard *heard;

	oneway(manager, handle, with(ref(handle), weak_ref(handle)));
	heard = expect(server, "TRANSACTION");
	expect_object(heard, 0, node(0x100000005));
	expect_object(heard, 1, weak_node(0x100000005));
}

CASE(a_handle_sent_on_gets_the_receivers_own_number)
{
	struct actor *manager = new_manager(), *server = new_client(), *client = new_client();
	union raw_object dirty = ref(2);

	publish(server, node(1), manager);
	publish(server, node(2), manager);
	dirty.flat.binder |= 0xffffffff00000000;
	dirty.flat.cookie = 99;
	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager, with(dirty));
	expect_object(expect(client, "COMPLETE REPLY"), 0, ref(1));
	check_equal(round_trip(client, 1, server)->header.target.ptr, 2);
}

CASE(a_new_ref_takes_the_lowest_free_handle)
{
	struct actor *manager = new_manager(), *server = new_client();

	for (uint32_t i = 1; i <= 70; i++)
		check_equal(publish(server, node(i), manager), i);
	for (uint32_t handle = 66; handle <= 70; handle -= 32) {
		command(manager, BC_RELEASE, handle);
		command(manager, BC_DECREFS, handle);
	}
	expect(server, "RELEASE(42) DECREFS(42) RELEASE(22) DECREFS(22) RELEASE(2) DECREFS(2)");
	check_equal(publish(server, node(101), manager), 2);
	check_equal(publish(server, node(102), manager), 34);
	check_equal(publish(server, node(103), manager), 66);
	check_equal(publish(server, node(104), manager), 71);
}

CASE(a_handle_of_a_dead_node_can_still_be_sent)
{
	struct actor *manager = new_manager(), *server = new_client(), *client = new_client();
	uint32_t handle = publish(server, node(1), manager);

	kill_client(server);
	call(client, look_up(client, manager, handle));
	expect(client, "DEAD_REPLY");
}

CASE(the_bytes_between_objects_are_kept)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct raw_parcel *parcel = shared(sizeof(*parcel));
	struct heard *heard;

	raw_add_bytes(parcel, "head", 4);
	raw_add_object(parcel, node(1));
	raw_add_bytes(parcel, "mid-text", 8);
	raw_add_object(parcel, node(2));
	raw_add_bytes(parcel, "end", 3);
	parcel->size--;
	queue_transaction(client, BC_TRANSACTION, raw_transaction(0, 0, 0, parcel));
	must(flush(client));

	heard = expect(manager, "TRANSACTION");
	check_equal(heard->header.data_size, 15 + 2 * FLAT);
	check_equal(heard->header.offsets_size, 16);
	check_equal(heard->offsets[0], 4);
	check_equal(heard->offsets[1], 12 + FLAT);
	check(memcmp(heard->data, "head", 4) == 0);
	check(memcmp(heard->data + 4 + FLAT, "mid-text", 8) == 0);
	check(memcmp(heard->data + 12 + 2 * FLAT, "end", 3) == 0);
	expect_object(heard, 1, ref(2));
}

CASE(an_object_without_an_offset_is_plain_data)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose(.flags = TF_ONE_WAY, with(node(1)));
	union raw_object object = node(1);

	sent.transaction_data.offsets_size = 0;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect(client, "COMPLETE");
	check(memcmp(expect(manager, "TRANSACTION")->data, &object, FLAT) == 0);
}

CASE(a_node_sent_with_another_cookie_fails)
{
	struct actor *manager = new_manager(), *server = new_client();

	publish(server, node(1), manager);
	oneway(server, 0, with(raw_node(BINDER_TYPE_BINDER, 1, 1234, 0)));
	expect_failure(server, -EINVAL);
}

CASE(an_unknown_handle_or_type_fails)
{
	struct actor *manager = new_manager(), *client = new_client();

	oneway(client, 0, with(ref(1)));
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(weak_ref(1)));
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(raw_node(0x12345678, 1, 1, 0)));
	expect_failure(client, -EINVAL);
	expect(manager, "EAGAIN");
}

CASE(bad_offsets_fail)
{
	static const struct {
		uint64_t data_size, offsets_size, offsets[2];
		int error;
	} layouts[] = {
		{ 2 * FLAT, 4, { 0 }, -EINVAL },            /* half an offset */
		{ 2 * FLAT, 12, { 0, FLAT }, -EINVAL },     /* one and a half */
		{ 2 * FLAT, 8, { 2 }, -EINVAL },            /* not aligned */
		{ FLAT - 1, 8, { 0 }, -EINVAL },            /* the object is cut short */
		{ 0, 8, { 0 }, -EINVAL },                   /* no data at all */
		{ FLAT, 8, { FLAT }, -EINVAL },             /* at the end */
		{ FLAT, 8, { FLAT + 4 }, -EFAULT },         /* past the end */
		{ FLAT, 8, { UINT64_MAX - 7 }, -EFAULT },   /* wraps around */
		{ 2 * FLAT, 16, { FLAT, 0 }, -EFAULT },     /* out of order */
		{ 2 * FLAT, 16, { 0, 0 }, -EFAULT },        /* twice the same */
		{ 2 * FLAT, 16, { 0, FLAT - 4 }, -EFAULT }, /* overlapping */
	};
	struct actor *manager = new_manager(), *client = new_client();

	command(client, BC_ACQUIRE, 0);
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct binder_transaction_data_sg sent = compose(with(ref(0), ref(0)));

		sent.transaction_data.data_size = layouts[i].data_size;
		sent.transaction_data.offsets_size = layouts[i].offsets_size;
		sent.transaction_data.data.ptr.offsets =
			raw_address(shared_copy(layouts[i].offsets, 16));
		queue_transaction(client, BC_TRANSACTION, sent);
		expect_failure(client, layouts[i].error);
	}
	expect(manager, "EAGAIN");
}

CASE(unreadable_offsets_or_objects_fail)
{
	struct actor *client = new_client();
	struct binder_transaction_data_sg sent = compose(with(node(1)));

	new_manager();
	sent.transaction_data.data.ptr.buffer = UNMAPPED;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect_failure(client, stage.on_linux ? -EINVAL : -EFAULT);
	sent.transaction_data.data.ptr.offsets = UNMAPPED;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect_failure(client, -EFAULT);
}

CASE(a_failure_undoes_the_objects_before_it)
{
	struct actor *manager = new_manager(), *client = new_client();

	oneway(client, 0, with(node(1), weak_node(2), ref(9)));
	expect_failure(client, -EINVAL);
	expect(client, "EAGAIN");
	check_equal(publish(client, node(3), manager), 1);

	/* The first node has gone, so its pointer may come back with another cookie. */
	oneway(client, 0, with(raw_node(BINDER_TYPE_BINDER, 1, 5, 0)));
	expect(client, "INCREFS(1,5) ACQUIRE(1,5) COMPLETE");
}

CASE(a_payload_can_hold_thousands_of_objects)
{
	enum {
		COUNT = 3000
	};
	struct actor *manager = new_manager(), *client = new_client();
	struct flat_binder_object *objects = shared(COUNT * FLAT);
	binder_size_t *offsets = shared(COUNT * sizeof(*offsets));
	struct binder_transaction_data_sg sent = compose();
	struct heard *heard;

	for (size_t i = 0; i < COUNT; i++) {
		objects[i] = node(COUNT - i).flat;
		offsets[i] = i * FLAT;
	}
	sent.transaction_data.data_size = COUNT * FLAT;
	sent.transaction_data.offsets_size = COUNT * sizeof(*offsets);
	sent.transaction_data.data.ptr.buffer = raw_address(objects);
	sent.transaction_data.data.ptr.offsets = raw_address(offsets);
	queue_transaction(client, BC_TRANSACTION, sent);
	must(flush(client));

	heard = expect(manager, "TRANSACTION");
	for (uint32_t i = 0; i < COUNT; i++)
		expect_object(heard, i, ref(i + 1));
}
