/* Notices that the owner of a node has been frozen or thawed. */
#include "tests/conformance/harness/case.h"

struct watch {
	struct actor *holder, *owner;
	uint32_t handle;
};

/* The holder has asked with cookie 0xf, and the first notice is queued. */
static struct watch new_watch(bool blocking)
{
	struct watch watch = { new_manager(.blocking = blocking), new_client(), 0 };

	watch.handle = publish(watch.owner, node(1), watch.holder);
	command(watch.holder, BC_REQUEST_FREEZE_NOTIFICATION, watch.handle, 0xf);
	return watch;
}

static void set_frozen(const struct watch *watch, bool frozen)
{
	must(freeze(watch->owner, watch->owner->pid, frozen, 0));
}

static void expect_and_acknowledge(const struct watch *watch, bool frozen)
{
	expect(watch->holder, text("FROZEN_BINDER(f,%d)", frozen));
	command(watch->holder, BC_FREEZE_NOTIFICATION_DONE, 0xf);
}

CASE(the_state_is_reported_at_first_and_at_each_change)
{
	struct watch watch = new_watch(false);

	expect_and_acknowledge(&watch, false);
	expect(watch.holder, "EAGAIN");
	set_frozen(&watch, true);
	expect_and_acknowledge(&watch, true);
	set_frozen(&watch, false);
	expect_and_acknowledge(&watch, false);
	expect(watch.holder, "EAGAIN");
}

CASE(a_request_on_a_frozen_process_says_so)
{
	struct actor *manager = new_manager(), *client = new_client();

	must(freeze(client, manager->pid, true, 0));
	queue(client, BC_INCREFS, 0);
	queue(client, BC_REQUEST_FREEZE_NOTIFICATION, 0, 0xfedcba9876543210);
	check_equal(expect(client, "FROZEN_BINDER(fedcba9876543210,1)")->returns[0].frozen.reserved,
	            0);
}

CASE(a_change_wakes_a_blocked_thread)
{
	struct watch watch = new_watch(true);

	expect_and_acknowledge(&watch, false);
	block_in_read(watch.holder);
	set_frozen(&watch, true);
	expect(watch.holder, "FROZEN_BINDER(f,1)");
}

CASE(a_notice_ends_its_read)
{
	struct watch watch = new_watch(false);

	oneway(watch.owner, 0);
	expect(watch.holder, "FROZEN_BINDER(f,0)");
	expect(watch.holder, "TRANSACTION");
}

CASE(a_queued_notice_carries_the_latest_state)
{
	struct watch watch = new_watch(false);

	set_frozen(&watch, true);
	set_frozen(&watch, false);
	set_frozen(&watch, true);
	expect_and_acknowledge(&watch, true);
	expect(watch.holder, "EAGAIN");
}

CASE(a_change_waits_for_the_last_notice_to_be_acknowledged)
{
	struct watch watch = new_watch(false);

	expect(watch.holder, "FROZEN_BINDER(f,0)");
	set_frozen(&watch, true);
	set_frozen(&watch, false);
	expect(watch.holder, "EAGAIN");
	command(watch.holder, BC_FREEZE_NOTIFICATION_DONE, 0xf);
	expect_and_acknowledge(&watch, false);
	expect(watch.holder, "EAGAIN");
}

CASE(a_repeated_state_is_reported_only_to_an_idle_watch)
{
	struct watch watch = new_watch(false);

	expect(watch.holder, "FROZEN_BINDER(f,0)");
	set_frozen(&watch, false);
	queue(watch.holder, BC_FREEZE_NOTIFICATION_DONE, 0xf);
	expect(watch.holder, "EAGAIN");
	set_frozen(&watch, false);
	expect(watch.holder, "FROZEN_BINDER(f,0)");
}

CASE(a_failed_freeze_is_not_reported)
{
	struct watch watch = new_watch(false);

	expect_and_acknowledge(&watch, false);
	queue_call(watch.holder, watch.handle, .flags = TF_ONE_WAY);
	expect(watch.holder, "COMPLETE");
	check_equal(freeze(watch.holder, watch.owner->pid, true, 0), -EAGAIN);
	expect(watch.holder, "EAGAIN");
}

CASE(cleared_while_idle)
{
	struct watch watch = new_watch(false);

	expect_and_acknowledge(&watch, false);
	queue(watch.holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xf);
	expect(watch.holder, "CLEAR_FREEZE_NOTIFICATION_DONE(f)");
	set_frozen(&watch, true);
	expect(watch.holder, "EAGAIN");
}

CASE(cleared_while_a_notice_is_queued)
{
	struct watch watch = new_watch(false);

	queue(watch.holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xf);
	queue(watch.holder, BC_REQUEST_FREEZE_NOTIFICATION, watch.handle, 0xe);
	expect(watch.holder, "CLEAR_FREEZE_NOTIFICATION_DONE(f) FROZEN_BINDER(e,0)");
}

CASE(cleared_between_a_notice_and_its_acknowledgement)
{
	struct watch watch = new_watch(false);

	expect(watch.holder, "FROZEN_BINDER(f,0)");
	queue(watch.holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xf);
	expect(watch.holder, "EAGAIN");
	queue(watch.holder, BC_FREEZE_NOTIFICATION_DONE, 0xf);
	expect(watch.holder, "CLEAR_FREEZE_NOTIFICATION_DONE(f)");
}

CASE(mistaken_commands_are_invalid)
{
	struct watch watch = new_watch(false);
	struct actor *holder = watch.holder;

	check_equal(try_command(holder, BC_REQUEST_FREEZE_NOTIFICATION, watch.handle, 0xe),
	            -EINVAL);
	check_equal(try_command(holder, BC_REQUEST_FREEZE_NOTIFICATION, 99, 0xe), -EINVAL);
	check_equal(try_command(holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xe), -EINVAL);
	check_equal(try_command(holder, BC_CLEAR_FREEZE_NOTIFICATION, 99, 0xf), -EINVAL);
	check_equal(try_command(holder, BC_FREEZE_NOTIFICATION_DONE, 0xf), -EINVAL);
	check_equal(holder->io->write_consumed, 0);

	expect_and_acknowledge(&watch, false);
	check_equal(try_command(holder, BC_FREEZE_NOTIFICATION_DONE, 0xf), -EINVAL);
	command(holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xf);
	check_equal(try_command(holder, BC_CLEAR_FREEZE_NOTIFICATION, watch.handle, 0xf), -EINVAL);
}

CASE(a_dead_node_can_be_watched_and_says_nothing)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	kill_client(owner);
	queue(manager, BC_REQUEST_FREEZE_NOTIFICATION, handle, 0xf);
	expect(manager, "EAGAIN");
	queue(manager, BC_CLEAR_FREEZE_NOTIFICATION, handle, 0xf);
	expect(manager, "CLEAR_FREEZE_NOTIFICATION_DONE(f)");
}

CASE(a_queued_notice_goes_with_its_ref)
{
	struct watch watch = new_watch(false);

	queue(watch.holder, BC_RELEASE, watch.handle);
	queue(watch.holder, BC_DECREFS, watch.handle);
	expect(watch.holder, "EAGAIN");
}

CASE(death_and_freeze_watches_are_independent)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xf);
	set_frozen(&watch, true);
	kill_client(watch.owner);
	expect_and_acknowledge(&watch, true);
	expect(watch.holder, "DEAD_BINDER(f)");
	expect(watch.holder, "EAGAIN");
}
