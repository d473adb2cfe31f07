/* Death notices, and clearing them at each moment of their life. */
#include "tests/conformance/harness/case.h"

struct watch {
	struct actor *holder, *owner;
	uint32_t handle;
};

/* The holder has asked to hear, with cookie 0xd, of the owner's death. */
static struct watch new_watch(bool blocking)
{
	struct watch watch = { new_manager(.blocking = blocking), new_client(), 0 };

	watch.handle = publish(watch.owner, node(1), watch.holder);
	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xd);
	return watch;
}

CASE(a_death_is_announced_once)
{
	struct watch watch = new_watch(false);

	expect(watch.holder, "EAGAIN");
	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	expect(watch.holder, "EAGAIN");
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	expect(watch.holder, "EAGAIN");
}

CASE(a_death_wakes_a_blocked_thread)
{
	struct watch watch = new_watch(true);
	struct actor *other = new_binder_thread(watch.holder);

	block_in_read(other);
	kill_process(watch.owner);
	expect(other, "DEAD_BINDER(d)");
}

CASE(a_thread_inside_a_call_is_not_told)
{
	struct watch watch = new_watch(false);

	call(new_client(), 0);
	expect(watch.holder, "TRANSACTION");
	kill_client(watch.owner);
	expect(watch.holder, "EAGAIN");
	queue_reply(watch.holder);
	expect(watch.holder, "COMPLETE");
	expect(watch.holder, "DEAD_BINDER(d)");
}

CASE(a_request_after_the_death_is_answered_at_once)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	kill_client(owner);
	expect(manager, "EAGAIN");
	queue(manager, BC_REQUEST_DEATH_NOTIFICATION, handle, 0xfedcba9876543210);
	expect(manager, "DEAD_BINDER(fedcba9876543210)");
}

CASE(every_holder_that_asked_is_told)
{
	struct watch watch = new_watch(false);
	struct actor *asking = new_client(), *silent = new_client();

	command(asking, BC_REQUEST_DEATH_NOTIFICATION, look_up(asking, watch.holder, watch.handle),
	        0xe);
	look_up(silent, watch.holder, watch.handle);
	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	expect(asking, "DEAD_BINDER(e)");
	expect(silent, "EAGAIN");
}

CASE(each_notice_ends_its_read_and_they_come_in_pointer_order)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION,
	        publish(watch.owner, node(9), watch.holder), 9);
	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION,
	        publish(watch.owner, node(5), watch.holder), 5);
	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	expect(watch.holder, "DEAD_BINDER(5)");
	expect(watch.holder, "DEAD_BINDER(9)");
}

CASE(a_weak_ref_can_watch)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_RELEASE, watch.handle);
	command(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xe);
	kill_client(watch.owner);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d) DEAD_BINDER(e)");
}

CASE(the_manager_can_be_watched_through_a_ref)
{
	struct actor *manager = new_manager(), *client = new_client();

	command(client, BC_REQUEST_DEATH_NOTIFICATION, 0, 1);
	command(client, BC_INCREFS, 0);
	command(client, BC_REQUEST_DEATH_NOTIFICATION, 0, 2);
	kill_client(manager);
	expect(client, "DEAD_BINDER(2)");
	expect(client, "EAGAIN");
}

CASE(mistaken_commands_are_ignored)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xe);
	command(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, 99, 0xe);
	command(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xe);
	command(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, 99, 0xd);
	command(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	expect(watch.holder, "EAGAIN");
	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
}

CASE(cleared_before_the_death)
{
	struct watch watch = new_watch(false);

	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
	kill_client(watch.owner);
	expect(watch.holder, "EAGAIN");
}

CASE(cleared_while_the_notice_is_queued)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	expect(watch.holder, "DEAD_BINDER(d)");
	expect(watch.holder, "EAGAIN");
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
}

CASE(cleared_between_the_notice_and_its_acknowledgement)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xe);
	expect(watch.holder, "EAGAIN");
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
}

CASE(cleared_after_the_acknowledgement)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	queue(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xe);
	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
	queue(watch.holder, BC_REQUEST_DEATH_NOTIFICATION, watch.handle, 0xf);
	expect(watch.holder, "DEAD_BINDER(f)");
}

CASE(a_looper_gets_its_own_confirmation)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_ENTER_LOOPER);
	command(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	expect(new_binder_thread(watch.holder), "EAGAIN");
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
}

CASE(the_confirmation_for_another_thread_goes_to_the_process)
{
	struct watch watch = new_watch(false);

	command(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	expect(new_binder_thread(watch.holder), "CLEAR_DEATH_NOTIFICATION_DONE(d)");
}

CASE(a_queued_notice_goes_with_its_ref)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	queue(watch.holder, BC_RELEASE, watch.handle);
	queue(watch.holder, BC_DECREFS, watch.handle);
	expect(watch.holder, "EAGAIN");
}

CASE(a_cleared_notice_outlives_its_ref)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	expect(watch.holder, "DEAD_BINDER(d)");
	queue(watch.holder, BC_CLEAR_DEATH_NOTIFICATION, watch.handle, 0xd);
	queue(watch.holder, BC_RELEASE, watch.handle);
	queue(watch.holder, BC_DECREFS, watch.handle);
	queue(watch.holder, BC_DEAD_BINDER_DONE, 0xd);
	expect(watch.holder, "CLEAR_DEATH_NOTIFICATION_DONE(d)");
}

CASE(a_dead_node_answers_every_call_with_a_dead_reply)
{
	struct watch watch = new_watch(false);

	kill_client(watch.owner);
	call(watch.holder, watch.handle);
	expect(watch.holder, "DEAD_REPLY");
	expect_extended_error(watch.holder, BR_DEAD_REPLY, -EINVAL);
	oneway(watch.holder, watch.handle, with(node(4)));
	expect(watch.holder, "DEAD_REPLY");
}
