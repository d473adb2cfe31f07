/* Calls made while serving a call: they go back to the thread that waits. */
#include "tests/conformance/harness/case.h"

struct pair {
	struct actor *manager, *client;
	uint32_t callback; /* the manager's handle for a node of the client */
};

/* The client has called the manager, which has taken the call. */
static struct pair in_a_call(bool blocking)
{
	struct pair pair = { new_manager(), new_client(.blocking = blocking), 0 };

	pair.callback = publish(pair.client, node(1), pair.manager);
	call(pair.client, 0);
	expect(pair.manager, "TRANSACTION");
	return pair;
}

CASE(a_callback_runs_on_the_waiting_thread)
{
	struct pair pair = in_a_call(true);
	struct actor *idle = new_binder_thread(pair.client);

	queue(idle, BC_ENTER_LOOPER);
	block_in_read(idle);
	block_in_read(pair.client);

	call(pair.manager, pair.callback, .code = 2);
	check_equal(expect(pair.client, "COMPLETE TRANSACTION")->header.code, 2);
	queue_reply(pair.client, .code = 3);
	expect(pair.client, "COMPLETE");
	check_equal(expect(pair.manager, "COMPLETE REPLY")->header.code, 3);

	reply(pair.manager, .code = 4);
	check_equal(expect(pair.client, "REPLY")->header.code, 4);
	await_blocked(idle);
}

CASE(calls_nest_a_hundred_deep_and_unwind_in_order)
{
	struct pair pair = in_a_call(false);
	struct actor *side[2] = { pair.client, pair.manager };
	const uint32_t target[2] = { 0, pair.callback };

	for (uint32_t depth = 1; depth <= 100; depth++) {
		call(side[depth % 2], target[depth % 2], .code = depth);
		check_equal(expect(side[!(depth % 2)], "COMPLETE TRANSACTION")->header.code, depth);
	}
	for (uint32_t depth = 100; depth <= 100; depth--) {
		queue_reply(side[!(depth % 2)], .code = depth);
		expect(side[!(depth % 2)], "COMPLETE");
		check_equal(expect(side[depth % 2], depth == 100 ? "COMPLETE REPLY" : "REPLY")
		                    ->header.code,
		            depth);
	}
	round_trip(pair.client, 0, pair.manager);
}

CASE(a_callback_finds_the_waiting_thread_through_a_third_process)
{
	struct actor *manager = new_manager(), *first = new_client(), *third = new_client();
	struct actor *idle = new_binder_thread(first);
	uint32_t third_handle = publish(third, node(3), manager);
	uint32_t first_handle = look_up(third, manager, publish(first, node(1), manager));

	call(first, 0);
	expect(manager, "TRANSACTION");
	call(manager, third_handle);
	expect(third, "TRANSACTION");
	call(third, first_handle);
	expect(idle, "EAGAIN");
	check_equal(expect(first, "COMPLETE TRANSACTION")->header.sender_pid, third->pid);
}

CASE(a_oneway_callback_goes_to_any_free_thread)
{
	struct pair pair = in_a_call(false);

	oneway(pair.manager, pair.callback);
	expect(pair.client, "EAGAIN");
	expect(new_binder_thread(pair.client), "TRANSACTION");
}

CASE(a_call_from_another_thread_of_the_server_is_not_nested)
{
	struct pair pair = in_a_call(false);

	call(new_binder_thread(pair.manager), pair.callback);
	expect(pair.client, "EAGAIN");
	expect(new_binder_thread(pair.client), "TRANSACTION");
}

CASE(a_call_made_while_serving_a_oneway_call_is_not_nested)
{
	struct actor *manager = new_manager(), *client = new_client();
	uint32_t callback = publish(client, node(1), manager);

	oneway(client, 0);
	expect(manager, "TRANSACTION");
	call(manager, callback);
	expect(new_binder_thread(client), "TRANSACTION");
}

CASE(the_outer_call_cannot_be_answered_before_the_inner)
{
	struct pair pair = in_a_call(false);

	call(pair.manager, pair.callback);
	reply(pair.manager);
	expect(pair.manager, "COMPLETE FAILED_REPLY");
	expect_extended_error(pair.manager, BR_FAILED_REPLY, -EPROTO);
	expect(pair.client, "COMPLETE TRANSACTION");
}

CASE(a_thread_with_an_unread_call_cannot_call)
{
	struct pair pair = in_a_call(false);

	oneway(pair.client, 0);
	expect(pair.client, "COMPLETE COMPLETE");
	call(pair.manager, pair.callback);
	expect(pair.client, "TRANSACTION");
	call(pair.client, 0);
	expect(pair.manager, "COMPLETE TRANSACTION");

	oneway(pair.client, 0);
	expect(pair.client, "COMPLETE COMPLETE");
	call(pair.manager, pair.callback);
	call(pair.client, 0);
	expect(pair.client, "TRANSACTION");
	expect_failure(pair.client, -EPROTO);
}

CASE(a_failed_callback_leaves_the_outer_call_open)
{
	struct pair pair = in_a_call(false);

	call(pair.manager, pair.callback, .size = 2 * MIB);
	expect_failure(pair.manager, -ENOSPC);
	expect(pair.client, "EAGAIN");
	reply(pair.manager);
	expect(pair.client, "COMPLETE REPLY");
}

CASE(the_client_dies_during_a_callback)
{
	struct pair pair = in_a_call(false);

	call(pair.manager, pair.callback);
	expect(pair.client, "COMPLETE TRANSACTION");
	kill_client(pair.client);
	expect(pair.manager, "COMPLETE DEAD_REPLY");
	queue_reply(pair.manager);
	expect(pair.manager, "COMPLETE");
	round_trip(new_client(), 0, pair.manager);
}

CASE(the_client_dies_before_it_reads_a_callback)
{
	struct pair pair = in_a_call(false);

	call(pair.manager, pair.callback);
	kill_client(pair.client);
	expect(pair.manager, "COMPLETE DEAD_REPLY");
	queue_reply(pair.manager);
	expect(pair.manager, "COMPLETE");
}

CASE(a_server_that_dies_in_a_callback_is_missed_only_at_its_reply)
{
	struct pair pair = in_a_call(false);

	call(pair.manager, pair.callback);
	expect(pair.client, "COMPLETE TRANSACTION");
	kill_client(pair.manager);
	expect(pair.client, "EAGAIN");
	queue_reply(pair.client);
	expect(pair.client, "COMPLETE DEAD_REPLY");
	round_trip(pair.client, 0, new_manager());
}

CASE(the_first_of_a_chain_hears_of_a_dead_middle_when_the_last_replies)
{
	struct pair pair = in_a_call(false);
	struct actor *last = new_client(), *helper = new_binder_thread(pair.manager);

	call(pair.manager, publish(last, node(3), helper));
	expect(last, "TRANSACTION");
	kill_client(pair.manager);
	expect(pair.client, "EAGAIN");
	queue_reply(last);
	expect(last, "COMPLETE");
	expect(pair.client, "COMPLETE DEAD_REPLY");
}
