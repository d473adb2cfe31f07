/* BINDER_FREEZE and BINDER_GET_FROZEN_INFO. The process itself keeps running in these cases. */
#include "tests/conformance/harness/case.h"

#define FOR_EVER_MS 600000

/* "sync=N async=N", or the name of the errno. Bit 1 of sync means unfinished transactions. */
static const char *frozen_info(struct actor *asker, pid_t pid)
{
	struct binder_frozen_status_info *info =
		shared_new(struct binder_frozen_status_info, pid, 9, 9);
	int r = control(asker, BINDER_GET_FROZEN_INFO, info);

	return r < 0 ? strerrorname_np(-r)
	             : text("sync=%u async=%u", info->sync_recv, info->async_recv);
}

static void block_in_freeze(struct actor *freezer, pid_t pid)
{
	remote_start(freezer, ioctl, freezer->fd, BINDER_FREEZE,
	             raw_address(shared_new(struct binder_freeze_info, pid, 1, FOR_EVER_MS)));
	await_blocked(freezer);
}

CASE(a_frozen_process_refuses_calls_until_it_is_thawed)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	call(client, 0);
	expect(client, "FROZEN_REPLY");
	expect_extended_error(client, BR_FROZEN_REPLY, 0);
	expect(manager, "EAGAIN");

	must(freeze(client, manager->pid, false, 0));
	round_trip(client, 0, manager);
}

CASE(a_frozen_process_queues_oneway_calls)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	oneway(client, 0, .code = 4);
	expect(client, "TRANSACTION_PENDING_FROZEN");
	expect_extended_error(client, BR_OK, 0);
	must(freeze(client, manager->pid, false, 0));
	check_equal(expect(manager, "TRANSACTION")->header.code, 4);
}

CASE(a_refused_call_leaves_no_ref_behind)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	call(client, 0, with(node(1)));
	expect(client, "FROZEN_REPLY");
	must(freeze(client, manager->pid, false, 0));
	check_equal(publish(client, node(2), manager), 1);
}

CASE(a_frozen_process_can_call_and_gets_its_reply)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, client->pid, true, 0));
	round_trip(client, 0, manager);
	check_text(frozen_info(manager, client->pid), "sync=0 async=0");
}

CASE(the_info_records_what_came_while_frozen)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	check_text(frozen_info(client, manager->pid), "sync=0 async=0");
	call(client, 0);
	expect(client, "FROZEN_REPLY");
	check_text(frozen_info(client, manager->pid), "sync=1 async=0");
	oneway(client, 0);
	check_text(frozen_info(client, manager->pid), "sync=3 async=1");
	expect(manager, "TRANSACTION");
	check_text(frozen_info(client, manager->pid), "sync=1 async=1");
}

CASE(thawing_or_freezing_again_resets_the_record)
{
	struct actor *manager = new_manager(), *client = new_client();

	for (int enable = 0; enable < 2; enable++) {
		must(freeze(client, manager->pid, true, 0));
		call(client, 0);
		expect(client, "FROZEN_REPLY");
		must(freeze(client, manager->pid, enable, 0));
		check_text(frozen_info(client, manager->pid), "sync=0 async=0");
	}
}

CASE(a_pid_without_a_binder_is_invalid)
{
	struct actor *client = new_client(), *stranger = new_process();
	const pid_t pids[] = { stranger->pid, new_binder_thread(client)->tid, 0, -1 };

	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		check_equal(freeze(client, pids[i], true, 0), -EINVAL);
		check_equal(freeze(client, pids[i], false, 0), -EINVAL);
		check_text(frozen_info(client, pids[i]), "EINVAL");
	}
}

CASE(neither_end_of_an_open_call_can_be_frozen)
{
	struct actor *manager = new_manager(), *client = new_client(), *freezer = new_client();

	call(client, 0);
	check_equal(freeze(freezer, manager->pid, true, 0), -EAGAIN);
	expect(manager, "TRANSACTION");
	check_equal(freeze(freezer, manager->pid, true, 0), -EAGAIN);
	check_equal(freeze(freezer, client->pid, true, 0), -EAGAIN);
	check_text(frozen_info(freezer, client->pid), "sync=2 async=0");

	reply(manager);
	check_equal(freeze(freezer, manager->pid, true, 0), 0);
	check_equal(freeze(freezer, client->pid, true, 0), -EAGAIN);
	expect(client, "COMPLETE REPLY");
	check_equal(freeze(freezer, client->pid, true, 0), 0);
}

CASE(an_unread_oneway_call_prevents_it_and_an_unfreed_one_does_not)
{
	struct actor *manager = new_manager(), *client = new_client();

	oneway(client, 0);
	check_equal(freeze(client, manager->pid, true, 0), -EAGAIN);
	expect(manager, "TRANSACTION");
	check_equal(freeze(client, manager->pid, true, 0), 0);
}

CASE(a_freeze_that_times_out_leaves_the_process_thawed)
{
	struct actor *manager = new_manager(), *client = new_client();

	oneway(client, 0);
	check_equal(freeze(client, manager->pid, true, 20), -EAGAIN);
	oneway(client, 0);
	expect(client, "COMPLETE COMPLETE");
}

CASE(a_freeze_waits_for_the_reply_and_refuses_calls_meanwhile)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *freezer = new_client(), *latecomer = new_client();

	call(client, 0);
	expect(manager, "TRANSACTION");
	block_in_freeze(freezer, manager->pid);
	call(latecomer, 0);
	expect(latecomer, "FROZEN_REPLY");

	reply(manager);
	check_equal(remote_finish(freezer), 0);
	check_text(frozen_info(freezer, manager->pid), "sync=1 async=0");
}

CASE(a_freeze_does_not_wait_for_a_caller)
{
	struct actor *client = new_client(), *manager = new_manager();

	call(client, 0);
	check_equal(freeze(manager, client->pid, true, FOR_EVER_MS), -EAGAIN);
}

CASE(a_signal_ends_the_wait_and_the_freeze)
{
	struct actor *manager = new_manager(), *client = new_client(), *freezer = new_client();

	oneway(client, 0);
	must(remote(freezer, catch, SIGUSR1, 0));
	block_in_freeze(freezer, manager->pid);
	must(result_of(kill(freezer->pid, SIGUSR1)));
	check_equal(remote_finish(freezer), -EINTR);
	oneway(client, 0);
	expect(client, "COMPLETE COMPLETE");
}

CASE(a_freeze_covers_every_device_that_the_process_has_open)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct actor *freezer = new_client(.device = text("%s/hwbinder", stage.binderfs));

	open_binder(new_thread(manager), .device = text("%s/vndbinder", stage.binderfs));
	must(freeze(freezer, manager->pid, true, 0));
	call(client, 0);
	expect(client, "FROZEN_REPLY");
	check_text(frozen_info(freezer, manager->pid), "sync=1 async=0");
}

CASE(a_frozen_process_can_die)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	queue_call(client, 0, .flags = TF_ONE_WAY);
	expect(client, "TRANSACTION_PENDING_FROZEN");
	kill_client(manager);
	call(client, 0);
	expect(client, "DEAD_REPLY");
}

CASE(a_system_uid_may_freeze_anyone, NEEDS_ROOT)
{
	struct actor *system = new_client(.uid = SYSTEM_UID);

	check_equal(freeze(system, new_client(.uid = APP_UID)->pid, true, 0), 0);
	check_equal(freeze(system, new_client()->pid, true, 0), 0);
}

CASE(binderfsd_lets_an_app_freeze_only_its_own_uid, NEEDS_ROOT)
{
	struct actor *app = new_client(.uid = APP_UID),
		     *manager = new_manager(.uid = OTHER_APP_UID);

	check_equal(freeze(app, new_client(.uid = APP_UID)->pid, true, 0), 0);
	check_equal(freeze(app, manager->pid, true, 0), stage.on_linux ? 0 : -EPERM);
	oneway(app, 0);
	expect(app, stage.on_linux ? "TRANSACTION_PENDING_FROZEN" : "COMPLETE");
}
