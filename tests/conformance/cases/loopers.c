/* The thread pool: who gets work, and when the driver asks for another thread. */
#include "tests/conformance/harness/case.h"

static struct actor *pooled_manager(uint32_t max_threads, bool blocking)
{
	struct actor *manager = new_manager(.blocking = blocking);

	must(control_number(manager, BINDER_SET_MAX_THREADS, max_threads));
	command(manager, BC_ENTER_LOOPER);
	return manager;
}

/* Gives the thread one oneway call to read, and returns what it read. */
static const char *feed(struct actor *client, struct actor *thread)
{
	struct heard *heard;

	oneway(client, 0);
	heard = hear(thread);
	free_buffer(heard);
	return heard->text;
}

static struct actor *spawn(struct actor *sibling)
{
	struct actor *thread = new_thread(sibling);

	command(thread, BC_REGISTER_LOOPER);
	return thread;
}

CASE(by_default_no_thread_is_asked_for)
{
	struct actor *manager = new_manager();

	command(manager, BC_ENTER_LOOPER);
	check_text(feed(new_client(), manager), "TRANSACTION");
}

CASE(one_thread_is_asked_for_at_a_time_up_to_the_maximum)
{
	struct actor *manager = pooled_manager(2, false), *client = new_client();

	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
	check_text(feed(client, manager), "TRANSACTION");
	check_text(feed(client, spawn(manager)), "SPAWN_LOOPER TRANSACTION");
	check_text(feed(client, spawn(manager)), "TRANSACTION");

	must(control_number(manager, BINDER_SET_MAX_THREADS, 3));
	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
}

CASE(the_maximum_is_unsigned)
{
	struct actor *manager = pooled_manager(UINT32_MAX, false);

	check_text(feed(new_client(), manager), "SPAWN_LOOPER TRANSACTION");
}

CASE(only_a_looper_is_asked)
{
	struct actor *manager = pooled_manager(1, false), *client = new_client();

	check_text(feed(client, new_binder_thread(manager)), "TRANSACTION");
	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
}

CASE(any_read_that_returns_can_ask)
{
	struct actor *manager = pooled_manager(1, false);

	expect(manager, "EAGAIN");
	queue_call(manager, 7);
	expect(manager, "SPAWN_LOOPER FAILED_REPLY");
}

CASE(a_new_looper_is_asked_by_its_very_first_read)
{
	struct actor *thread = new_thread(pooled_manager(1, true));

	queue(thread, BC_ENTER_LOOPER);
	expect(thread, "SPAWN_LOOPER");
}

CASE(nobody_is_asked_while_another_thread_waits)
{
	struct actor *manager = pooled_manager(4, true), *client = new_client();
	struct actor *second = new_binder_thread(manager);

	block_in_read(second);
	queue_call(manager, 7);
	expect(manager, "FAILED_REPLY");

	check_text(feed(client, second), "TRANSACTION");
	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
}

CASE(a_thread_that_was_not_asked_for_does_not_count)
{
	struct actor *manager = pooled_manager(1, false);

	check_text(feed(new_client(), spawn(manager)), "SPAWN_LOOPER TRANSACTION");
}

CASE(nor_does_one_that_had_entered_already)
{
	struct actor *manager = pooled_manager(5, false), *client = new_client();

	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
	command(manager, BC_REGISTER_LOOPER);
	check_text(feed(client, manager), "TRANSACTION");
}

CASE(a_thread_that_exits_is_not_replaced)
{
	struct actor *manager = pooled_manager(1, false), *client = new_client(), *thread;

	check_text(feed(client, manager), "SPAWN_LOOPER TRANSACTION");
	thread = spawn(manager);
	command(thread, BC_EXIT_LOOPER);
	must(control_number(thread, BINDER_THREAD_EXIT, 0));
	check_text(feed(client, manager), "TRANSACTION");
}

CASE(a_looper_that_has_left_is_still_served_if_it_reads)
{
	struct actor *manager = pooled_manager(1, false);

	command(manager, BC_EXIT_LOOPER);
	check_text(feed(new_client(), manager), "SPAWN_LOOPER TRANSACTION");
}

CASE(the_thread_that_began_to_wait_last_is_woken_first)
{
	struct actor *manager = pooled_manager(0, true), *threads[3];

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++) {
		threads[i] = new_binder_thread(manager);
		queue(threads[i], BC_ENTER_LOOPER);
		block_in_read(threads[i]);
	}
	for (uint32_t i = ARRAY_SIZE(threads); i-- > 0;) {
		call(new_client(), 0, .code = i);
		check_equal(expect(threads[i], "TRANSACTION")->header.code, i);
	}
}

CASE(a_large_pool_gets_one_call_for_each_thread)
{
	struct actor *manager = pooled_manager(0, true), *client = new_client(), *threads[40];

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		block_in_read(threads[i] = new_binder_thread(manager));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		call(new_binder_thread(client), 0);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		expect(threads[i], "TRANSACTION");
}

CASE(one_write_of_several_calls_wakes_as_many_threads)
{
	struct actor *manager = new_manager(), *server = new_client(.blocking = true), *threads[3];

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		publish(server, node(i + 1), manager);
	for (uint32_t i = 0; i < ARRAY_SIZE(threads); i++) {
		threads[i] = new_binder_thread(server);
		block_in_read(threads[i]);
		queue_call(manager, i + 1, .flags = TF_ONE_WAY);
	}
	must(flush(manager));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		expect(threads[i], "TRANSACTION");
}

CASE(work_that_one_thread_has_no_room_for_wakes_the_next)
{
	struct actor *manager = new_manager(), *owner = new_client(.blocking = true);
	struct actor *cramped = new_binder_thread(owner);
	uint32_t handle = publish(owner, node(1), manager);

	block_in_read(owner);
	start_read(cramped, 16);
	await_blocked(cramped);
	command(manager, BC_RELEASE, handle);
	expect(owner, "RELEASE(1)");
	/* A read that has reached binderfsd need not be waiting yet, so the order is not sure. */
	if (stage.on_linux || remote_is_done(cramped))
		expect(cramped, "");
}
