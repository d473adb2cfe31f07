/* Strong and weak counts, and what the owner of a node is told about them. */
#include "tests/conformance/harness/case.h"

static void acknowledge(struct actor *owner, uint64_t pointer)
{
	command(owner, BC_INCREFS_DONE, pointer, COOKIE(pointer));
	command(owner, BC_ACQUIRE_DONE, pointer, COOKIE(pointer));
}

static void drop(struct actor *holder, uint32_t handle)
{
	command(holder, BC_RELEASE, handle);
	command(holder, BC_DECREFS, handle);
}

CASE(the_sending_thread_is_told_of_the_first_ref)
{
	struct actor *owner = new_client(), *other = new_binder_thread(owner);

	new_manager();
	oneway(owner, 0, with(node(1)));
	expect(other, "EAGAIN");
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE");
	oneway(owner, 0, with(node(1)));
	expect(owner, "COMPLETE");
}

CASE(in_a_call_that_news_waits_for_the_reply)
{
	struct actor *manager = new_manager(), *owner = new_client();

	queue_call(owner, 0, with(node(1)));
	expect(owner, "EAGAIN");
	expect(manager, "TRANSACTION");
	reply(manager);
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE REPLY");
}

CASE(a_ref_that_is_gone_by_then_is_never_mentioned)
{
	struct actor *manager = new_manager(), *owner = new_client();

	call(owner, 0, with(node(1)));
	free_buffer(expect(manager, "TRANSACTION"));
	reply(manager);
	expect(owner, "COMPLETE REPLY");
	expect(owner, "EAGAIN");
}

CASE(a_buffer_holds_its_refs_until_it_is_freed)
{
	struct actor *manager = new_manager(), *owner = new_client();
	struct heard *heard;

	oneway(owner, 0, with(node(1)));
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE");
	acknowledge(owner, 1);
	heard = expect(manager, "TRANSACTION");
	expect(owner, "EAGAIN");

	free_buffer(heard);
	expect(owner, "RELEASE(1) DECREFS(1)");
	call(manager, 1);
	expect_failure(manager, -EINVAL);
}

CASE(nothing_is_released_before_the_owner_has_acknowledged_it)
{
	struct actor *manager = new_manager(), *owner = new_client();

	oneway(owner, 0, with(node(1)));
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE");
	free_buffer(expect(manager, "TRANSACTION"));
	expect(owner, "EAGAIN");

	command(owner, BC_ACQUIRE_DONE, 1, COOKIE(1));
	expect(owner, "RELEASE(1)");
	command(owner, BC_INCREFS_DONE, 1, COOKIE(1));
	expect(owner, "DECREFS(1)");
}

CASE(a_wrong_acknowledgement_is_ignored)
{
	struct actor *manager = new_manager(), *owner = new_client();

	oneway(owner, 0, with(node(1)));
	expect(owner, "INCREFS(1) ACQUIRE(1) COMPLETE");
	free_buffer(expect(manager, "TRANSACTION"));
	command(owner, BC_ACQUIRE_DONE, 1, 99);
	command(owner, BC_ACQUIRE_DONE, 2, COOKIE(1));
	command(manager, BC_ACQUIRE_DONE, 1, COOKIE(1));
	expect(owner, "EAGAIN");
}

CASE(a_second_acknowledgement_is_ignored)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	acknowledge(owner, 1);
	expect(owner, "EAGAIN");
	drop(manager, handle);
	expect(owner, "RELEASE(1) DECREFS(1)");
}

CASE(counts_add_up)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	command(manager, BC_ACQUIRE, handle);
	command(manager, BC_INCREFS, handle);
	drop(manager, handle);
	expect(owner, "EAGAIN");
	command(manager, BC_RELEASE, handle);
	expect(owner, "RELEASE(1)");
	command(manager, BC_DECREFS, handle);
	expect(owner, "DECREFS(1)");
}

CASE(the_last_of_several_holders_releases_the_node)
{
	struct actor *manager = new_manager(), *owner = new_client(), *client = new_client();
	uint32_t handle = publish(owner, node(1), manager);
	uint32_t second = look_up(client, manager, handle);

	drop(manager, handle);
	expect(owner, "EAGAIN");
	drop(client, second);
	expect(owner, "RELEASE(1) DECREFS(1)");
}

CASE(a_release_wakes_a_blocked_thread_of_the_owner)
{
	struct actor *manager = new_manager(), *owner = new_client(.blocking = true);
	uint32_t handle = publish(owner, node(1), manager);

	block_in_read(owner);
	command(manager, BC_RELEASE, handle);
	expect(owner, "RELEASE(1)");
}

CASE(a_holders_death_releases_its_refs_and_buffers)
{
	struct actor *manager = new_manager(), *owner = new_client();

	publish(owner, node(1), manager);
	oneway(owner, 0, with(node(2)));
	expect(owner, "INCREFS(2) ACQUIRE(2) COMPLETE");
	acknowledge(owner, 2);
	kill_client(manager);
	expect(owner, "RELEASE(1) DECREFS(1) RELEASE(2) DECREFS(2)");
}

CASE(a_count_does_not_go_below_zero)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	for (int i = 0; i < 3; i++)
		command(manager, BC_DECREFS, handle);
	round_trip(manager, handle, owner);
	command(manager, BC_INCREFS, handle);
	for (int i = 0; i < 3; i++)
		command(manager, BC_RELEASE, handle);
	expect(owner, "RELEASE(1)");
}

CASE(counts_on_an_unknown_handle_are_ignored)
{
	static const uint32_t codes[] = { BC_INCREFS, BC_ACQUIRE, BC_RELEASE, BC_DECREFS };
	struct actor *client = new_client();

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		queue(client, codes[i], 0);
		queue(client, codes[i], 7);
	}
	expect(client, "EAGAIN");
	check_equal(client->io->write_consumed, client->io->write_size);
}

CASE(a_weak_node_gets_a_weak_count_only)
{
	struct actor *manager = new_manager(), *owner = new_client();

	oneway(owner, 0, with(weak_node(1)));
	expect(owner, "INCREFS(1) COMPLETE");
	command(owner, BC_INCREFS_DONE, 1, COOKIE(1));
	free_buffer(expect(manager, "TRANSACTION"));
	expect(owner, "DECREFS(1)");
}

CASE(a_weak_ref_can_be_neither_called_nor_promoted)
{
	struct actor *manager = new_manager(), *owner = new_client(), *client = new_client();
	uint32_t handle = look_up(client, manager, publish(owner, node(1), manager));

	command(client, BC_RELEASE, handle);
	command(client, BC_ACQUIRE, handle);
	call(client, handle);
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(ref(handle)));
	expect_failure(client, -EINVAL);

	oneway(client, 0, with(weak_ref(handle)));
	check_equal(object_of(expect(manager, "TRANSACTION"), 0).header.type,
	            BINDER_TYPE_WEAK_HANDLE);
}

CASE(the_owner_can_make_a_weak_ref_strong_again)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);

	command(manager, BC_RELEASE, handle);
	expect(owner, "RELEASE(1)");
	oneway(owner, 0, with(node(1)));
	expect(owner, "ACQUIRE(1) COMPLETE");
	check_equal(object_of(expect(manager, "TRANSACTION"), 0).flat.handle, handle);
	round_trip(manager, handle, owner);
}

CASE(a_release_that_is_undone_before_it_is_read_is_never_mentioned)
{
	struct actor *manager = new_manager(), *owner = new_client();

	drop(manager, publish(owner, node(1), manager));
	oneway(owner, 0, with(node(1)));
	expect(owner, "COMPLETE");
	expect(owner, "EAGAIN");
}

CASE(a_call_holds_its_target_until_its_buffer_is_freed)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);
	struct heard *request;

	oneway(manager, handle);
	drop(manager, handle);
	request = expect(owner, "TRANSACTION");
	expect(owner, "EAGAIN");
	free_buffer(request);
	expect(owner, "RELEASE(1) DECREFS(1)");
}

CASE(a_node_sent_home_is_held_by_that_buffer)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t handle = publish(owner, node(1), manager);
	struct heard *answer;

	call(owner, 0);
	expect(manager, "TRANSACTION");
	reply(manager, with(ref(handle)));
	drop(manager, handle);
	answer = expect(owner, "COMPLETE REPLY");
	expect(owner, "EAGAIN");
	free_buffer(answer);
	expect(owner, "RELEASE(1) DECREFS(1)");
}

CASE(news_of_a_node_and_a_call_share_a_read)
{
	struct actor *manager = new_manager(), *owner = new_client();
	uint32_t first = publish(owner, node(1), manager),
		 second = publish(owner, node(2), manager);

	drop(manager, first);
	call(manager, second);
	expect(owner, "RELEASE(1) DECREFS(1) TRANSACTION");
}
