/* Oneway calls: their order, their half of the buffer, spam detection and TF_UPDATE_TXN. */
#include "tests/conformance/harness/case.h"

#define SMALL_MAP (128 * KIB)
#define UPDATE (TF_ONE_WAY | TF_UPDATE_TXN)

static const char *send_oneway(struct actor *client, size_t size)
{
	queue_call(client, 0, .flags = TF_ONE_WAY, .size = size);
	return hear(client)->text;
}

/* Reads and frees all that the server has waiting. Returns the payload sizes, in order. */
static const char *drain(struct actor *server)
{
	const char *sizes = "";
	struct heard *heard;

	while (strcmp((heard = hear(server))->text, "TRANSACTION") == 0) {
		sizes = text("%s%s%llu", sizes, *sizes ? " " : "", heard->header.data_size);
		free_buffer(heard);
	}
	check_text(heard->text, "EAGAIN");
	return sizes;
}

CASE(a_oneway_call_completes_at_once)
{
	struct actor *manager = new_manager(), *client = new_client(.blocking = true);
	struct heard *request;

	check_text(send_oneway(client, 10), "COMPLETE");
	request = expect(manager, "TRANSACTION");
	check_equal(request->header.flags, TF_ONE_WAY);
	check(memcmp(request->data, pattern(10, 0), 10) == 0);
}

CASE(the_next_call_to_a_node_waits_for_the_free_of_the_last)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *helper = new_binder_thread(manager);
	struct heard *first;

	oneway(client, 0, .code = 1);
	oneway(client, 0, .code = 2);
	first = expect(manager, "TRANSACTION");
	expect(manager, "EAGAIN");
	expect(helper, "EAGAIN");
	free_buffer(first);
	check_equal(expect(helper, "TRANSACTION")->header.code, 2);
}

CASE(that_free_wakes_a_blocked_thread)
{
	struct actor *manager = new_manager(.blocking = true), *client = new_client();
	struct actor *helper = new_binder_thread(manager);
	struct heard *first;

	oneway(client, 0, .code = 1);
	first = expect(manager, "TRANSACTION");
	block_in_read(helper);
	oneway(client, 0, .code = 2);
	await_blocked(helper);
	free_buffer(first);
	check_equal(expect(helper, "TRANSACTION")->header.code, 2);
}

CASE(calls_from_several_senders_keep_their_order)
{
	struct actor *manager = new_manager(), *clients[] = { new_client(), new_client() };

	for (size_t size = 1; size <= 9; size++)
		oneway(clients[size % 2], 0, .size = size);
	check_text(drain(manager), "1 2 3 4 5 6 7 8 9");
}

CASE(each_node_has_its_own_queue)
{
	struct actor *manager = new_manager(), *server = new_client();
	uint32_t first = publish(server, node(1), manager),
		 second = publish(server, node(2), manager);

	oneway(manager, first, .code = 1);
	oneway(manager, first, .code = 2);
	oneway(manager, second, .code = 3);
	check_equal(expect(server, "TRANSACTION")->header.code, 1);
	check_equal(expect(server, "TRANSACTION")->header.code, 3);
	expect(server, "EAGAIN");
}

CASE(a_twoway_call_overtakes_the_queue)
{
	struct actor *manager = new_manager(), *client = new_client();

	oneway(client, 0, .code = 1);
	oneway(client, 0, .code = 2);
	call(client, 0, .code = 3);
	free_buffer(expect(manager, "TRANSACTION"));
	check_equal(expect(manager, "TRANSACTION")->header.code, 3);
}

CASE(queued_calls_outlive_their_sender)
{
	struct actor *manager = new_manager(), *client = new_client();

	for (size_t size = 1; size <= 3; size++)
		oneway(client, 0, .size = size);
	kill_client(client);
	check_text(drain(manager), "1 2 3");
}

CASE(oneway_calls_may_fill_exactly_half_of_the_buffer)
{
	struct actor *manager = new_manager(.map_size = SMALL_MAP), *client = new_client();

	oneway(client, 0, .size = SMALL_MAP / 2 + 1);
	expect_failure(client, -ENOSPC);
	check_text(send_oneway(client, SMALL_MAP / 2 - 8), "COMPLETE");
	check_text(send_oneway(client, 0), "COMPLETE");
	oneway(client, 0);
	expect_failure(client, -ENOSPC);

	drain(manager);
	check_text(send_oneway(client, SMALL_MAP / 2), "COMPLETE");
}

CASE(the_other_half_stays_open_to_twoway_calls)
{
	struct actor *manager = new_manager(.map_size = SMALL_MAP), *client = new_client();

	check_text(send_oneway(client, SMALL_MAP / 2), "COMPLETE");
	call(client, 0, .size = SMALL_MAP / 2);
	expect(manager, "TRANSACTION");
	check_equal(expect(manager, "TRANSACTION")->header.flags, 0);
}

CASE(a_failed_oneway_call_gives_its_space_back)
{
	struct actor *client = new_client();

	new_manager(.map_size = SMALL_MAP);
	oneway(client, 0, with(raw_buffer(pattern(SMALL_MAP / 4, 0), SMALL_MAP / 4), ref(9)));
	expect_failure(client, -EINVAL);
	check_text(send_oneway(client, SMALL_MAP / 2), "COMPLETE");
}

static struct actor *client_with_spam_detection(void)
{
	struct actor *client = new_client();

	must(control_number(client, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, 1));
	return client;
}

/* Suspicion begins when less than a tenth of the buffer is left for oneway calls. */
#define SPAM_THRESHOLD ((SMALL_MAP / 2 - SMALL_MAP / 10) & ~(size_t)7)

CASE(the_sender_that_fills_the_space_is_suspected_once)
{
	struct actor *manager = new_manager(.map_size = SMALL_MAP);
	struct actor *client = client_with_spam_detection();

	for (int round = 0; round < 2; round++) {
		check_text(send_oneway(client, SPAM_THRESHOLD), "COMPLETE");
		check_text(send_oneway(client, 1), "ONEWAY_SPAM_SUSPECT");
		check_text(send_oneway(client, 2), "COMPLETE");
		check_text(drain(manager), text("%zu 1 2", SPAM_THRESHOLD));
	}
}

CASE(suspicion_is_reported_only_to_senders_that_asked)
{
	struct actor *manager = new_manager(.map_size = SMALL_MAP);
	struct actor *client = client_with_spam_detection();

	must(control_number(manager, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, 1));
	must(control_number(client, BINDER_ENABLE_ONEWAY_SPAM_DETECTION, 0));
	check_text(send_oneway(client, SMALL_MAP / 2), "COMPLETE");
}

/* The call that is being sent does not count yet. */
CASE(a_modest_sender_is_suspected_when_it_holds_over_50_buffers)
{
	struct actor *modest = client_with_spam_detection();

	new_manager(.map_size = SMALL_MAP);
	check_text(send_oneway(new_client(), SPAM_THRESHOLD), "COMPLETE");
	for (int i = 0; i < 51; i++)
		check_text(send_oneway(modest, 8), "COMPLETE");
	check_text(send_oneway(modest, 8), "ONEWAY_SPAM_SUSPECT");
}

CASE(or_when_it_holds_over_a_quarter_of_the_buffer)
{
	struct actor *modest = client_with_spam_detection();

	new_manager(.map_size = SMALL_MAP);
	check_text(send_oneway(new_client(), SMALL_MAP / 5), "COMPLETE");
	check_text(send_oneway(modest, SMALL_MAP / 4), "COMPLETE");
	check_text(send_oneway(modest, 8), "COMPLETE");
	check_text(send_oneway(modest, 8), "ONEWAY_SPAM_SUSPECT");
}

/* A frozen manager with a first call already runnable, so that later ones wait at the node. */
static struct actor *frozen_manager(struct actor *client)
{
	struct actor *manager =
		new_manager(.map_size = SMALL_MAP, .flags = FLAT_BINDER_FLAG_ACCEPTS_FDS);

	must(freeze(client, manager->pid, true, 0));
	call(client, 0, .flags = UPDATE, .size = 1);
	return manager;
}

CASE(an_update_replaces_the_queued_call_to_a_frozen_process)
{
	struct actor *client = new_client(), *manager = frozen_manager(client);

	call(client, 0, .flags = UPDATE, .size = 2);
	oneway(client, 0, .size = 3);
	call(client, 0, .flags = UPDATE, .size = 4);
	call(client, 0, .flags = UPDATE, .size = 5);
	check_text(drain(manager), "1 3 5");
}

CASE(an_update_needs_the_same_code_flags_and_sender)
{
	struct actor *client = new_client(), *manager = frozen_manager(client);

	call(client, 0, .flags = UPDATE, .size = 2);
	call(client, 0, .flags = UPDATE, .size = 3, .code = 1);
	call(client, 0, .flags = UPDATE | TF_ACCEPT_FDS, .size = 4);
	call(new_client(), 0, .flags = UPDATE, .size = 5);
	check_text(drain(manager), "1 2 3 4 5");
}

CASE(an_update_replaces_nothing_in_a_running_process)
{
	struct actor *manager = new_manager(), *client = new_client();

	for (size_t size = 1; size <= 3; size++)
		call(client, 0, .flags = UPDATE, .size = size);
	check_text(drain(manager), "1 2 3");
}

CASE(a_replaced_call_gives_back_its_space)
{
	struct actor *client = new_client(), *manager = frozen_manager(client);

	for (size_t i = 0; i < 20; i++)
		call(client, 0, .flags = UPDATE, .size = 20000 + i);
	check_text(drain(manager), "1 20019");
}

CASE(a_replaced_call_gives_back_its_objects)
{
	struct actor *client = new_client();

	frozen_manager(client);
	call(client, 0, .flags = UPDATE, with(node(1)));
	expect(client,
	       "TRANSACTION_PENDING_FROZEN INCREFS(1) ACQUIRE(1) TRANSACTION_PENDING_FROZEN");
	command(client, BC_INCREFS_DONE, 1, COOKIE(1));
	command(client, BC_ACQUIRE_DONE, 1, COOKIE(1));

	call(client, 0, .flags = UPDATE);
	expect(client, "TRANSACTION_PENDING_FROZEN");
	expect(client, "RELEASE(1) DECREFS(1)");
}
