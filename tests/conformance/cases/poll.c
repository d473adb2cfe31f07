/* poll and epoll. Readiness belongs to the thread that asks, not to the file. */
#include <poll.h>
#include <sys/epoll.h>

#include "tests/conformance/harness/case.h"

static struct pollfd *start_poll(struct actor *actor, bool wait)
{
	struct pollfd *entry = shared_new(struct pollfd, actor->fd, POLLIN | POLLOUT | POLLPRI, 0);

	remote_start(actor, ppoll, raw_address(entry), 1, wait ? 0 : raw_address(shared(16)));
	return entry;
}

static int events_of(struct actor *actor)
{
	struct pollfd *entry = start_poll(actor, false);

	must(remote_finish(actor));
	return entry->revents;
}

static void block_in_poll(struct actor *actor)
{
	start_poll(actor, true);
	await_blocked(actor);
}

static int new_epoll(struct actor *actor, uint32_t events)
{
	int epoll = must(remote(actor, epoll_create1, 0));

	must(remote(actor, epoll_ctl, epoll, EPOLL_CTL_ADD, actor->fd,
	            raw_address(shared_new(struct epoll_event, .events = events))));
	return epoll;
}

static void start_epoll(struct actor *actor, int epoll, int timeout)
{
	remote_start(actor, epoll_pwait, epoll, raw_address(shared(64)), 1, timeout);
}

static bool epoll_is_ready(struct actor *actor, int epoll)
{
	start_epoll(actor, epoll, 0);
	return must(remote_finish(actor)) == 1;
}

CASE(the_file_is_readable_while_there_is_work_and_never_writable)
{
	struct actor *manager = new_manager(), *client = new_client();

	check_equal(events_of(manager), 0);
	oneway(client, 0);
	check_equal(events_of(manager), POLLIN);
	check_equal(events_of(manager), POLLIN);
	expect(manager, "TRANSACTION");
	check_equal(events_of(manager), 0);
}

CASE(a_thread_is_readable_until_its_first_request)
{
	struct actor *thread = new_thread(new_client(.unmapped = true));

	check_equal(events_of(thread), POLLIN);
	check_equal(events_of(thread), POLLIN);
	expect(thread, "");
	check_equal(events_of(thread), 0);
}

CASE(a_threads_own_work_does_not_show_to_another)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *poller = new_binder_thread(client);

	call(client, 0);
	check_equal(events_of(client), 0);
	expect(manager, "TRANSACTION");
	reply(manager);
	check_equal(events_of(poller), 0);
	check_equal(events_of(client), POLLIN);
}

CASE(a_thread_inside_a_call_does_not_see_the_work_of_its_process)
{
	struct actor *manager = new_manager(), *idle = new_binder_thread(manager);

	call(new_client(), 0);
	expect(manager, "TRANSACTION");
	call(new_client(), 0);
	check_equal(events_of(manager), 0);
	check_equal(events_of(idle), POLLIN);
}

CASE(a_oneway_call_that_waits_its_turn_does_not_show)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct heard *first;

	oneway(client, 0);
	oneway(client, 0);
	first = expect(manager, "TRANSACTION");
	check_equal(events_of(manager), 0);
	free_buffer(first);
	check_equal(events_of(manager), POLLIN);
}

CASE(a_call_wakes_every_poller)
{
	struct actor *manager = new_manager(), *second = new_binder_thread(manager);

	block_in_poll(manager);
	block_in_poll(second);
	call(new_client(), 0);
	check_equal(remote_finish(manager), 1);
	check_equal(remote_finish(second), 1);
	expect(second, "TRANSACTION");
	expect(manager, "EAGAIN");
}

CASE(a_blocked_reader_goes_before_a_poller)
{
	struct actor *manager = new_manager(.blocking = true), *poller = new_binder_thread(manager);

	block_in_read(manager);
	block_in_poll(poller);
	call(new_client(), 0);
	expect(manager, "TRANSACTION");
	await_blocked(poller);
}

CASE(a_reply_wakes_its_polling_caller)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	block_in_poll(client);
	expect(manager, "TRANSACTION");
	reply(manager);
	check_equal(remote_finish(client), 1);
	expect(client, "COMPLETE REPLY");
}

CASE(a_poller_sleeps_through_the_calls_of_other_threads)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *poller = new_binder_thread(client);
	uint32_t handle = publish(client, node(1), manager);

	block_in_poll(poller);
	for (int i = 0; i < 5; i++)
		round_trip(client, 0, manager);
	await_blocked(poller);
	oneway(manager, handle);
	check_equal(remote_finish(poller), 1);
}

CASE(a_death_wakes_a_poller)
{
	struct actor *manager = new_manager(), *client = new_client();

	command(client, BC_ACQUIRE, 0);
	command(client, BC_REQUEST_DEATH_NOTIFICATION, 0, 0xd);
	block_in_poll(client);
	kill_process(manager);
	check_equal(remote_finish(client), 1);
	expect(client, "DEAD_BINDER(d)");
}

CASE(epoll_is_level_triggered_as_the_managers_use_it)
{
	struct actor *manager = new_manager(.blocking = true), *client = new_client();
	int epoll = new_epoll(manager, EPOLLIN);

	command(manager, BC_ENTER_LOOPER);
	for (int i = 0; i < 3; i++) {
		start_epoll(manager, epoll, -1);
		await_blocked(manager);
		call(client, 0);
		check_equal(remote_finish(manager), 1);
		check(epoll_is_ready(manager, epoll));

		free_buffer(expect(manager, "TRANSACTION"));
		check(!epoll_is_ready(manager, epoll));
		queue_reply(manager);
		expect(manager, "COMPLETE");
		expect(client, "COMPLETE REPLY");
	}
}

CASE(epoll_shows_a_call_that_came_while_the_last_was_served)
{
	struct actor *manager = new_manager();
	int epoll = new_epoll(manager, EPOLLIN);

	call(new_client(), 0);
	expect(manager, "TRANSACTION");
	call(new_client(), 0);
	check(!epoll_is_ready(manager, epoll));
	queue_reply(manager);
	expect(manager, "COMPLETE");
	check(epoll_is_ready(manager, epoll));
}

CASE(epoll_shows_what_a_thread_has_queued_for_itself)
{
	struct actor *client = new_client();
	int epoll = new_epoll(client, EPOLLIN);

	new_manager();
	check(!epoll_is_ready(client, epoll));
	oneway(client, 0);
	check(epoll_is_ready(client, epoll));
}

CASE(edge_triggered_epoll_reports_each_arrival_once)
{
	struct actor *manager = new_manager();
	int epoll = new_epoll(manager, EPOLLIN | EPOLLET);

	for (int i = 0; i < 2; i++) {
		check(!epoll_is_ready(manager, epoll));
		call(new_client(), 0);
		check(epoll_is_ready(manager, epoll));
	}
}

CASE(a_thread_may_exit_while_an_epoll_holds_it)
{
	struct actor *manager = new_manager();
	int epoll = new_epoll(manager, EPOLLIN);

	must(control_number(manager, BINDER_THREAD_EXIT, 0));
	must(remote(manager, close, epoll));
	must(flush(manager));
	epoll = new_epoll(manager, EPOLLIN);
	call(new_client(), 0);
	check(epoll_is_ready(manager, epoll));
}
