/* A server runs a call at its caller's nice value, within the bounds that its node sets. */
#include <sys/resource.h>

#include "tests/conformance/harness/case.h"

/* A node's flags hold the highest nice value at which it is served; libbinder's default is 19. */
#define ANY_NICE 19

static int nice_of(const struct actor *actor)
{
	return getpriority(PRIO_PROCESS, actor->tid);
}

static struct actor *with_nice(struct actor *actor, int nice)
{
	must(result_of(setpriority(PRIO_PROCESS, actor->tid, nice)));
	return actor;
}

static struct actor *client_at(int nice)
{
	return open_binder(with_nice(new_process(), nice));
}

static struct actor *manager_at(int nice, uint32_t node_nice, bool blocking)
{
	struct actor *manager = open_binder(with_nice(new_process(), nice), .blocking = blocking);

	must(control(manager, BINDER_SET_CONTEXT_MGR_EXT,
	             shared_new(struct flat_binder_object, .flags = node_nice)));
	return manager;
}

CASE(a_call_lends_its_nice_value_until_the_reply, NEEDS_ROOT)
{
	static const int values[] = { 7, -5, 19, -20 };
	struct actor *manager = manager_at(2, ANY_NICE, false), *client = client_at(0);

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		call(with_nice(client, values[i]), 0);
		expect(manager, "TRANSACTION");
		check_equal(nice_of(manager), values[i]);
		reply(manager);
		check_equal(nice_of(manager), 2);
		expect(manager, "COMPLETE");
		expect(client, "COMPLETE REPLY");
		check_equal(nice_of(client), values[i]);
	}
}

CASE(only_the_serving_thread_is_changed, NEEDS_ROOT)
{
	struct actor *manager = manager_at(0, ANY_NICE, true);
	struct actor *looper = new_binder_thread(manager);

	block_in_read(looper);
	call(with_nice(new_binder_thread(client_at(0)), 9), 0);
	expect(looper, "TRANSACTION");
	check_equal(nice_of(looper), 9);
	check_equal(nice_of(manager), 0);
}

CASE(the_value_is_the_one_at_the_time_of_the_call, NEEDS_ROOT)
{
	struct actor *manager = manager_at(0, ANY_NICE, false), *client = client_at(4);

	call(client, 0);
	with_nice(client, 11);
	expect(manager, "TRANSACTION");
	check_equal(nice_of(manager), 4);
}

CASE(a_node_bounds_the_value_from_above, NEEDS_ROOT)
{
	struct actor *manager = manager_at(0, 5, false), *second = new_binder_thread(manager);

	call(client_at(10), 0);
	expect(manager, "TRANSACTION");
	check_equal(nice_of(manager), 5);
	call(client_at(-3), 0);
	expect(second, "TRANSACTION");
	check_equal(nice_of(second), -3);
}

CASE(a_oneway_call_lends_nothing, NEEDS_ROOT)
{
	struct actor *manager = manager_at(3, ANY_NICE, false);

	oneway(client_at(-10), 0);
	expect(manager, "TRANSACTION");
	check_equal(nice_of(manager), 3);
}

CASE(but_the_nodes_bound_holds_for_it_until_the_next_read, NEEDS_ROOT)
{
	struct actor *manager = manager_at(10, 4, false);

	oneway(client_at(15), 0);
	expect(manager, "TRANSACTION");
	check_equal(nice_of(manager), 4);
	expect(manager, "EAGAIN");
	check_equal(nice_of(manager), 10);
}

CASE(a_thread_that_waits_for_work_returns_to_the_value_at_open, NEEDS_ROOT)
{
	struct actor *manager = with_nice(manager_at(2, ANY_NICE, true), 12);

	block_in_read(manager);
	eventually(nice_of(manager) == 2);
}

CASE(a_failed_reply_restores_the_value_too, NEEDS_ROOT)
{
	struct actor *manager = manager_at(0, ANY_NICE, false), *client = client_at(8);

	call(client, 0);
	expect(manager, "TRANSACTION");
	kill_client(client);
	reply(manager);
	check_equal(nice_of(manager), 0);
}

CASE(nested_calls_restore_it_level_by_level, NEEDS_ROOT)
{
	struct actor *manager = manager_at(0, ANY_NICE, false), *client = client_at(6);
	uint32_t callback = publish(client, flagged_node(1, 2), manager);

	call(client, 0);
	expect(manager, "TRANSACTION");
	call(manager, callback);
	expect(client, "COMPLETE TRANSACTION");
	check_equal(nice_of(client), 2);
	reply(client);
	check_equal(nice_of(client), 6);
	expect(manager, "COMPLETE REPLY");
	check_equal(nice_of(manager), 6);
	reply(manager);
	check_equal(nice_of(manager), 0);
}

/* The limit allows values down to 20 - limit. */
static void expect_with_limit(rlim_t limit, int wanted)
{
	struct actor *manager = manager_at(0, ANY_NICE, false);

	if (prlimit(manager->pid, RLIMIT_NICE, &(struct rlimit){ limit, limit }, NULL) < 0)
		skip("RLIMIT_NICE cannot be raised here");
	must(remote(manager, set_uids, SYSTEM_UID, SYSTEM_UID));
	call(client_at(-15), 0);
	expect(manager, "TRANSACTION");
	check_equal(nice_of(manager), wanted);
}

CASE(an_unprivileged_server_rises_only_to_its_limit, NEEDS_ROOT)
{
	expect_with_limit(25, -5);
}

CASE(with_androids_limit_it_rises_all_the_way, NEEDS_ROOT)
{
	expect_with_limit(40, -15);
}

CASE(with_a_limit_of_0_it_stays_as_it_is, NEEDS_ROOT)
{
	expect_with_limit(0, 0);
}
