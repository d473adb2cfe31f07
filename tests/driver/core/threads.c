/* Reads and writes as such: waiting, polling, loopers, bad pointers, and the small ioctls. */
#include "tests/driver/core/script.h"

static void send_oneway(void)
{
	put_call(app, 0, 1, TF_ONE_WAY, NULL);
	assert_reads(app, "TRANSACTION_COMPLETE");
}

static void assert_returned_noop(const struct fake_thread *thread)
{
	world_run(&world);
	assert_int_equal(thread->state, FAKE_OUTSIDE);
	assert_int_equal(thread->result, 0);
	assert_int_equal(thread->argument.io.read_consumed, 4);
	assert_memory_equal(thread->returns, &(uint32_t){ BR_NOOP }, 4);
}

TEST(first_read_and_flushed_read_return_empty)
{
	fake_enter_write_read(app + 1, 256);
	assert_returned_noop(app + 1);
	assert_reads(app + 1, "");
	process_flush(app->process->core);
	assert_returned_noop(app + 1);
}

TEST(nonblocking_read_still_writes)
{
	app->process->nonblocking = true;
	put(app, BC_ACQUIRE, 0, 0);
	assert_reads(app, "EAGAIN");
	assert_int_equal(app->commands.size, 0);
	assert_int_equal(used(app, RESOURCE_REFS), 1);
}

TEST(interrupted_read_reports_what_was_written)
{
	app->steady = true;
	put_call(app, 0, 1, 0, NULL);
	assert_reads(app, "");
	fake_signal(app);
	world_run(&world);
	assert_int_equal(app->result, -EINTR);
	assert_int_equal(app->commands.size, 0);
}

TEST(one_call_wakes_one_thread)
{
	assert_reads(manager, "");
	assert_reads(manager + 1, "");
	send_oneway();
	assert_reads(manager + 1, "TRANSACTION");
	assert_int_equal(manager->state, FAKE_INSIDE);
}

/* The earlier of two waiting threads runs just after the later one has been woken for a call. */
static void rouse_the_other_thread(void (*rouse)(struct fake_thread *thread))
{
	manager->steady = true;
	assert_reads(manager, "");
	assert_reads(manager + 1, "");
	put_call(app, 0, 1, TF_ONE_WAY, NULL);
	fake_enter_write_read(app, 0);
	rouse(manager);
	world_run(&world);
	assert_int_equal(manager[1].state, FAKE_OUTSIDE);
	assert_in_range(manager[1].argument.io.read_consumed,
	                sizeof(struct binder_transaction_data), sizeof(manager->returns));
}

TEST(thread_whose_wait_settles_takes_no_work_from_the_one_that_was_woken)
{
	rouse_the_other_thread(fake_time_out);
	assert_int_equal(manager->state, FAKE_INSIDE);
}

TEST(nor_does_one_that_gets_a_signal)
{
	rouse_the_other_thread(fake_signal);
	assert_int_equal(manager->result, -EINTR);
}

TEST(work_passes_over_a_thread_that_has_left)
{
	assert_reads(manager, "");
	assert_reads(manager + 1, "");
	manager[1].stays_away = true;
	fake_signal(manager + 1);
	send_oneway();
	assert_reads(manager, "TRANSACTION");
}

TEST(poller_hears_of_work)
{
	struct fake_process *process = manager->process;

	assert_int_equal(process_poll(process->core, manager->tid), 0);
	process->poll_wakes = 0;
	send_oneway();
	assert_int_not_equal(process->poll_wakes, 0);
	assert_int_equal(process_poll(process->core, manager->tid), 1);
	assert_reads(manager, "TRANSACTION");
	assert_int_equal(process_poll(process->core, manager->tid), 0);
}

static struct {
	unsigned wakes;
	int readable;
} on_return;

/* A thread runs on as soon as it has its answer, while the core is still busy giving it. */
static void poll_on_return(struct fake_thread *thread, bool blocks)
{
	if (!blocks || thread->state != FAKE_OUTSIDE)
		return;
	world.interfere = NULL;
	on_return.wakes = thread->process->poll_wakes;
	on_return.readable = process_poll(thread->process->core, thread->tid);
}

static void await_return(struct fake_thread *poller)
{
	assert_in_range(process_poll(poller->process->core, poller->tid), 0, 1);
	poller->process->poll_wakes = on_return.wakes = 0;
	on_return.readable = -1;
	world.interfere = poll_on_return;
}

TEST(poller_is_woken_before_its_own_write_returns)
{
	await_return(app);
	put_call(app, 0, 1, TF_ONE_WAY, NULL);
	assert_int_equal(flush(app), 0);
	assert_int_equal(on_return.wakes, 1);
	assert_int_equal(on_return.readable, 1);
	assert_int_equal(app->process->poll_wakes, 1);
}

TEST(poller_does_not_see_what_it_has_just_read)
{
	send_oneway();
	await_return(manager);
	assert_reads(manager, "TRANSACTION");
	assert_int_equal(on_return.readable, 0);
}

TEST(poller_that_has_just_exited_is_a_new_thread)
{
	await_return(app);
	assert_int_equal(control(app, BINDER_THREAD_EXIT, NULL), 0);
	assert_int_equal(on_return.readable, 1);
}

static void poll_caller_on_return(struct fake_thread *thread, bool blocks)
{
	if (!blocks || thread->state != FAKE_OUTSIDE)
		return;
	world.interfere = NULL;
	on_return.readable = process_poll(app->process->core, app->tid);
}

TEST(call_has_failed_by_the_time_that_its_servers_exit_returns)
{
	put_call(app, 0, 1, 0, NULL);
	assert_int_equal(flush(app), 0);
	assert_reads(manager, "TRANSACTION");
	on_return.readable = -1;
	world.interfere = poll_caller_on_return;
	assert_int_equal(control(manager, BINDER_THREAD_EXIT, NULL), 0);
	assert_int_equal(on_return.readable, 1);
}

static void reply_on_return(struct fake_thread *thread, bool blocks)
{
	if (!blocks || thread->state != FAKE_OUTSIDE)
		return;
	world.interfere = NULL;
	assert_reads(manager, "TRANSACTION");
	put_reply(manager, NULL);
	assert_int_equal(flush(manager), 0);
	on_return.wakes = thread->process->poll_wakes;
}

TEST(poller_hears_of_a_reply_that_comes_as_it_returns)
{
	await_return(app);
	world.interfere = reply_on_return;
	put_call(app, 0, 1, 0, NULL);
	assert_int_equal(flush(app), 0);
	assert_int_not_equal(on_return.wakes, 0);
}

TEST(waits_settle_later_while_settling_is_slow)
{
	driver_note_settling(&world.driver, 5000);
	fake_enter_write_read(manager, sizeof(manager->returns));
	world_run(&world);
	assert_int_equal(fake_timer(manager), 100);
	driver_note_settling(&world.driver, 60000000);
	assert_int_equal(world.driver.settle_milliseconds, 200);
	for (int i = 0; i < 20; i++)
		driver_note_settling(&world.driver, 50);
	assert_int_equal(world.driver.settle_milliseconds, 1);
}

TEST(loopers_are_asked_for_one_at_a_time_up_to_the_limit)
{
	control(manager, BINDER_SET_MAX_THREADS, &(uint32_t){ 1 });
	put(manager, BC_ENTER_LOOPER, 0, 0);
	send_oneway();
	assert_reads(manager, "SPAWN_LOOPER TRANSACTION");
	put_free(manager);
	send_oneway();
	assert_reads(manager, "TRANSACTION");

	put(manager + 1, BC_REGISTER_LOOPER, 0, 0);
	flush(manager + 1);
	put_free(manager);
	send_oneway();
	assert_reads(manager, "TRANSACTION");

	control(manager, BINDER_SET_MAX_THREADS, &(uint32_t){ 2 });
	put_free(manager);
	send_oneway();
	assert_reads(manager, "SPAWN_LOOPER TRANSACTION");
}

TEST(small_read_buffer_takes_no_work)
{
	send_oneway();
	fake_enter_write_read(manager, 32);
	assert_returned_noop(manager);
	assert_reads(manager, "TRANSACTION");
}

TEST(unknown_command_stops_the_write_there)
{
	put(app, BC_ACQUIRE, 0, 0);
	put(app, BC_ATTEMPT_ACQUIRE, 0, 0);
	assert_int_equal(flush(app), -EINVAL);
	assert_int_equal(app->argument.io.write_consumed, 8);
}

TEST(long_write_runs_each_command_once)
{
	static uint32_t words[3001];
	struct binder_write_read io = { .write_buffer = raw_address(words),
		                        .write_size = sizeof(words) };

	/* The odd word in front makes commands straddle the core's chunks. */
	words[0] = BC_ENTER_LOOPER;
	for (size_t i = 1; i < ARRAY_SIZE(words); i += 2)
		words[i] = BC_ACQUIRE;
	assert_int_equal(control(app, BINDER_WRITE_READ, &io), 0);
	assert_int_equal(io.write_consumed, sizeof(words));
	assert_int_equal(process_count(app->process->core).strong_counts, 1500);
}

TEST(write_stops_at_unreadable_memory)
{
	put(app, BC_ACQUIRE, 0, 0);
	put(app, BC_ACQUIRE, 0, 0);
	world.readable_to = raw_address(app->commands.bytes) + 14;
	assert_int_equal(flush(app), -EFAULT);
	assert_int_equal(app->argument.io.write_consumed, 8);
}

TEST(bad_read_buffer_loses_no_work)
{
	struct binder_write_read io = { .read_buffer = BAD_ADDRESS, .read_size = 256 };

	send_oneway();
	assert_int_equal(control(manager, BINDER_WRITE_READ, &io), -EFAULT);
	assert_reads(manager, "TRANSACTION");
}

TEST(ioctls_fail_as_on_linux_for_a_bad_pointer)
{
	struct binder_version version = { 0 };

	assert_int_equal(control(app, BINDER_VERSION, &version), 0);
	assert_int_equal(version.protocol_version, 8);
	assert_int_equal(control(app, BINDER_SET_IDLE_TIMEOUT, NULL), -EINVAL);
	app->bad_argument = true;
	assert_int_equal(control(app, BINDER_VERSION, NULL), -EINVAL);
	assert_int_equal(control(app, BINDER_WRITE_READ, NULL), -EFAULT);
	assert_int_equal(control(app, BINDER_FREEZE, NULL), -EFAULT);
	assert_int_equal(control(app, BINDER_SET_CONTEXT_MGR, NULL), -EBUSY);
	assert_int_equal(control(app, BINDER_THREAD_EXIT, NULL), 0);
}

TEST(tenant_cannot_follow_our_manager)
{
	struct fake_process *successor;

	kill_process(manager);
	assert_int_equal(control(service, BINDER_SET_CONTEXT_MGR, NULL), -EPERM);
	successor = fake_prepare(&world, 3, APP_UID);
	successor->identity.is_helper = true;
	assert_int_equal(control(start(successor), BINDER_SET_CONTEXT_MGR, NULL), -EPERM);
	successor->euid = SYSTEM_UID;
	assert_int_equal(control(successor->threads, BINDER_SET_CONTEXT_MGR, NULL), 0);
	send_oneway();
	assert_reads(successor->threads, "TRANSACTION");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CORE_TEST(first_read_and_flushed_read_return_empty),
		CORE_TEST(nonblocking_read_still_writes),
		CORE_TEST(interrupted_read_reports_what_was_written),
		CORE_TEST(one_call_wakes_one_thread),
		CORE_TEST(thread_whose_wait_settles_takes_no_work_from_the_one_that_was_woken),
		CORE_TEST(nor_does_one_that_gets_a_signal),
		CORE_TEST(work_passes_over_a_thread_that_has_left),
		CORE_TEST(poller_hears_of_work),
		CORE_TEST(poller_is_woken_before_its_own_write_returns),
		CORE_TEST(poller_does_not_see_what_it_has_just_read),
		CORE_TEST(poller_that_has_just_exited_is_a_new_thread),
		CORE_TEST(call_has_failed_by_the_time_that_its_servers_exit_returns),
		CORE_TEST(poller_hears_of_a_reply_that_comes_as_it_returns),
		CORE_TEST(waits_settle_later_while_settling_is_slow),
		CORE_TEST(loopers_are_asked_for_one_at_a_time_up_to_the_limit),
		CORE_TEST(small_read_buffer_takes_no_work),
		CORE_TEST(unknown_command_stops_the_write_there),
		CORE_TEST(long_write_runs_each_command_once),
		CORE_TEST(write_stops_at_unreadable_memory),
		CORE_TEST(bad_read_buffer_loses_no_work),
		CORE_TEST(ioctls_fail_as_on_linux_for_a_bad_pointer),
		CORE_TEST(tenant_cannot_follow_our_manager),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
