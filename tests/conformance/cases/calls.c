/* Calls and replies between two processes. */
#include "tests/conformance/harness/case.h"

CASE(a_call_and_its_reply_keep_their_fields)
{
	struct actor *manager = new_manager(), *client = new_client();
	const uint32_t flags = TF_ACCEPT_FDS | TF_ROOT_OBJECT | 0x40000000;
	struct heard *request, *answer;

	call(client, 0, .code = 0xfedcba98, .flags = flags, .size = 100);
	request = expect(manager, "TRANSACTION");
	check_equal(request->header.code, 0xfedcba98);
	check_equal(request->header.flags, flags);
	check_equal(request->header.data_size, 100);
	check_equal(request->header.offsets_size, 0);
	check(memcmp(request->data, pattern(100, 0xfedcba98), 100) == 0);

	reply(manager, .handle = 55, .code = 9, .flags = TF_STATUS_CODE, .size = 4);
	expect(manager, "COMPLETE");
	answer = expect(client, "COMPLETE REPLY");
	check_equal(answer->header.target.ptr, 0);
	check_equal(answer->header.cookie, 0);
	check_equal(answer->header.code, 9);
	check_equal(answer->header.flags, TF_STATUS_CODE);
	check_equal(answer->header.data_size, 4);
	check(memcmp(answer->data, pattern(4, 9), 4) == 0);
}

CASE(payloads_of_every_size_arrive_intact)
{
	static const size_t sizes[] = { 0,    1,    3,    7,        8,          9,       4095,
		                        4096, 4097, 8191, 64 * KIB, 131073 + 2, MIB - 9, MIB };
	struct actor *manager = new_manager(), *client = new_client();

	for (uint32_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct heard *heard;

		call(client, 0, .code = i, .size = sizes[i]);
		heard = expect(manager, "TRANSACTION");
		check_equal(heard->header.data_size, sizes[i]);
		check(memcmp(heard->data, pattern(sizes[i], i), sizes[i]) == 0);
		free_buffer(heard);

		queue_reply(manager, .code = ~i, .size = sizes[i]);
		expect(manager, "COMPLETE");
		heard = expect(client, "COMPLETE REPLY");
		check(memcmp(heard->data, pattern(sizes[i], ~i), sizes[i]) == 0);
		free_buffer(heard);
	}
}

CASE(the_payload_is_copied_at_the_write)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose(.size = 64);

	queue_transaction(client, BC_TRANSACTION, sent);
	must(flush(client));
	memset(raw_pointer(sent.transaction_data.data.ptr.buffer), 0, 64);
	check(memcmp(expect(manager, "TRANSACTION")->data, pattern(64, 0), 64) == 0);
}

CASE(a_received_buffer_can_be_the_payload_of_the_reply)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg echo = compose();
	struct heard *request;

	call(client, 0, .size = 20000);
	request = expect(manager, "TRANSACTION");
	echo.transaction_data.data_size = 20000;
	echo.transaction_data.data.ptr.buffer = request->buffer;
	queue_transaction(manager, BC_REPLY, echo);
	queue(manager, BC_FREE_BUFFER, request->buffer);
	expect(manager, "COMPLETE");
	check(memcmp(expect(client, "COMPLETE REPLY")->data, pattern(20000, 0), 20000) == 0);
}

CASE(the_completion_of_a_call_waits_for_the_reply)
{
	struct actor *manager = new_manager(), *client = new_client();

	queue_call(client, 0);
	expect(client, "EAGAIN");
	expect(manager, "TRANSACTION");
	expect(client, "EAGAIN");
	reply(manager);
	expect(client, "COMPLETE REPLY");
}

CASE(a_blocked_server_and_a_blocked_caller_are_woken)
{
	struct actor *manager = new_manager(.blocking = true);
	struct actor *client = new_client(.blocking = true);

	queue(manager, BC_ENTER_LOOPER);
	block_in_read(manager);
	queue_call(client, 0, .size = 40);
	block_in_read(client);
	expect(manager, "TRANSACTION");
	queue_reply(manager, .size = 12);
	expect(manager, "COMPLETE");
	check_equal(expect(client, "COMPLETE REPLY")->header.data_size, 12);
	check_equal(client->io->write_consumed, client->io->write_size);
}

CASE(a_reply_goes_to_the_calling_thread_alone)
{
	struct actor *manager = new_manager(), *first = new_client();
	struct actor *second = new_binder_thread(first), *helper = new_binder_thread(manager);

	call(first, 0, .code = 1);
	call(second, 0, .code = 2);
	check_equal(expect(manager, "TRANSACTION")->header.code, 1);
	check_equal(expect(helper, "TRANSACTION")->header.code, 2);

	reply(helper, .code = 20);
	expect(first, "EAGAIN");
	reply(manager, .code = 10);
	check_equal(expect(first, "COMPLETE REPLY")->header.code, 10);
	check_equal(expect(second, "COMPLETE REPLY")->header.code, 20);
}

CASE(a_thread_that_owes_a_reply_takes_no_other_call)
{
	struct actor *manager = new_manager(), *first = new_client(), *second = new_client();

	call(first, 0, .code = 1);
	call(second, 0, .code = 2);
	expect(manager, "TRANSACTION");
	expect(manager, "EAGAIN");
	queue_reply(manager);
	expect(manager, "COMPLETE");
	check_equal(expect(manager, "TRANSACTION")->header.code, 2);
}

CASE(a_thread_that_awaits_a_reply_takes_no_other_call)
{
	struct actor *manager = new_manager(), *server = new_client(), *client = new_client();
	uint32_t handle = look_up(client, manager, publish(server, node(1), manager));

	call(server, 0);
	call(client, handle);
	expect(server, "EAGAIN");
	expect(new_binder_thread(server), "TRANSACTION");
}

CASE(an_unknown_handle_fails)
{
	struct actor *client = new_client();

	call(client, 1);
	expect_failure(client, -EINVAL);
	oneway(client, UINT32_MAX);
	expect_failure(client, -EINVAL);
}

CASE(only_the_lower_half_of_the_target_is_the_handle)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose();

	sent.transaction_data.target.ptr = 0xffffffff00000000;
	sent.transaction_data.cookie = 99;
	queue_transaction(client, BC_TRANSACTION, sent);
	must(flush(client));
	check_equal(expect(manager, "TRANSACTION")->header.cookie, 0);
}

CASE(a_reply_without_a_call_fails)
{
	struct actor *manager = new_manager(), *client = new_client();

	reply(manager);
	expect_failure(manager, -EPROTO);

	oneway(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager);
	expect_failure(manager, -EPROTO);
}

CASE(only_the_thread_that_took_a_call_can_reply)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *other = new_binder_thread(manager);

	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(other);
	expect_failure(other, -EPROTO);
	expect(client, "EAGAIN");

	queue_reply(manager);
	expect(manager, "COMPLETE");
	expect(client, "COMPLETE REPLY");
	reply(manager);
	expect_failure(manager, -EPROTO);
}

CASE(a_waiting_caller_can_neither_reply_nor_call_again)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	reply(client);
	expect(client, "COMPLETE FAILED_REPLY");
	expect_extended_error(client, BR_FAILED_REPLY, -EPROTO);
	call(client, 0);
	expect_failure(client, -EPROTO);

	queue_call(client, 0, .flags = TF_ONE_WAY);
	expect(client, "COMPLETE");
	expect(manager, "TRANSACTION");
	reply(manager);
	expect(client, "REPLY");
}

CASE(a_reply_marked_oneway_is_still_the_reply)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager, .flags = TF_ONE_WAY, .size = 3 * MIB / 4);
	check_equal(expect(client, "COMPLETE REPLY")->header.flags, TF_ONE_WAY);
}

CASE(an_unreadable_payload_fails)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose(.size = 8);

	sent.transaction_data.data.ptr.buffer = UNMAPPED;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect_failure(client, -EFAULT);

	sent.transaction_data.data.ptr.buffer = 0xffff800000000000;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect_failure(client, -EFAULT);
	expect(manager, "EAGAIN");
}

CASE(the_pointers_of_an_empty_payload_are_not_followed)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose();

	sent.transaction_data.data.ptr.buffer = sent.transaction_data.data.ptr.offsets = UNMAPPED;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect(client, "EAGAIN");
	expect(manager, "TRANSACTION");
}

CASE(a_bad_reply_fails_the_caller_and_not_the_server)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	expect(manager, "TRANSACTION");
	queue_reply(manager, with(ref(42)));
	expect(manager, "COMPLETE");
	expect(client, "COMPLETE FAILED_REPLY");
	round_trip(client, 0, manager);
}

CASE(two_opens_in_one_process_are_separate_clients)
{
	struct actor *manager = new_manager(), *first = new_client();
	struct actor *second = open_binder(new_thread(first));
	uint32_t handle = look_up(second, manager, publish(first, node(1), manager));

	check_equal(round_trip(second, handle, first)->header.sender_pid, first->pid);
	call(first, handle);
	expect_failure(first, -EINVAL);
}
