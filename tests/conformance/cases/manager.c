/* The context manager: handle 0. */
#include "tests/conformance/harness/case.h"

CASE(without_a_manager_handle_0_is_dead)
{
	struct actor *client = new_client();

	call(client, 0);
	expect(client, "DEAD_REPLY");
	expect_extended_error(client, BR_DEAD_REPLY, -EINVAL);
	oneway(client, 0);
	expect(client, "DEAD_REPLY");
}

CASE(the_plain_request_makes_a_node_of_zeroes)
{
	struct actor *manager = new_client();
	struct heard *request;

	must(control_number(manager, BINDER_SET_CONTEXT_MGR, 77));
	request = round_trip(new_client(), 0, manager);
	check_equal(request->header.target.ptr, 0);
	check_equal(request->header.cookie, 0);
}

CASE(the_extended_request_sets_pointer_and_cookie)
{
	struct actor *manager = new_client();
	union raw_object object = node(0x123456789abc);
	struct heard *request;

	must(control(manager, BINDER_SET_CONTEXT_MGR_EXT, shared_copy(&object, sizeof(object))));
	request = round_trip(new_client(), 0, manager);
	check_equal(request->header.target.ptr, 0x123456789abc);
	check_equal(request->header.cookie, COOKIE(0x123456789abc));
}

CASE(there_is_one_manager_at_a_time)
{
	struct actor *manager = new_manager(), *rival = new_client();

	check_equal(control_number(rival, BINDER_SET_CONTEXT_MGR, 0), -EBUSY);
	check_equal(control(rival, BINDER_SET_CONTEXT_MGR_EXT, shared(64)), -EBUSY);
	check_equal(control_number(manager, BINDER_SET_CONTEXT_MGR, 0), -EBUSY);
	round_trip(rival, 0, manager);
}

CASE(a_dead_manager_can_be_replaced)
{
	struct actor *first = new_manager(), *client = new_client();

	kill_client(first);
	call(client, 0);
	expect(client, "DEAD_REPLY");
	round_trip(client, 0, new_manager());
}

CASE(a_successor_needs_the_first_managers_euid, NEEDS_ROOT)
{
	struct actor *root = new_client(), *stranger = new_client(.uid = RADIO_UID);
	struct actor *first = new_manager(.uid = SYSTEM_UID);

	check_equal(control_number(stranger, BINDER_SET_CONTEXT_MGR, 0), -EBUSY);
	kill_client(first);
	check_equal(control_number(stranger, BINDER_SET_CONTEXT_MGR, 0), -EPERM);
	check_equal(control_number(root, BINDER_SET_CONTEXT_MGR, 0), -EPERM);

	must(remote(root, set_uids, 0, SYSTEM_UID));
	check_equal(control_number(root, BINDER_SET_CONTEXT_MGR, 0), 0);
}

CASE(the_manager_cannot_call_handle_0)
{
	struct actor *manager = new_manager();

	call(manager, 0);
	expect_failure(manager, -EINVAL);
	oneway(manager, 0);
	expect_failure(manager, -EINVAL);
}

CASE(nor_can_it_through_a_second_open)
{
	struct actor *second = open_binder(new_thread(new_manager()));

	call(second, 0);
	expect_failure(second, -EINVAL);
}

CASE(the_manager_cannot_take_a_ref_to_itself)
{
	struct actor *manager = new_manager();

	check_equal(try_command(manager, BC_INCREFS, 0), -EINVAL);
	check_equal(try_command(manager, BC_ACQUIRE, 0), -EINVAL);
	check_equal(manager->io->write_consumed, 0);
	check_equal(try_command(manager, BC_RELEASE, 0), 0);
}

CASE(refs_to_the_manager_come_and_go_unannounced)
{
	struct actor *manager = new_manager(), *client = new_client();

	command(client, BC_INCREFS, 0);
	command(client, BC_ACQUIRE, 0);
	expect(manager, "EAGAIN");
	command(client, BC_RELEASE, 0);
	command(client, BC_DECREFS, 0);
	expect(manager, "EAGAIN");
	round_trip(client, 0, manager);
}

CASE(handle_0_can_be_sent_only_with_a_ref)
{
	struct actor *manager = new_manager(), *client = new_client();
	union raw_object object;

	oneway(client, 0, with(ref(0)));
	expect_failure(client, -EINVAL);

	command(client, BC_ACQUIRE, 0);
	oneway(client, 0, with(ref(0)));
	object = object_of(expect(manager, "TRANSACTION"), 0);
	check_equal(object.header.type, BINDER_TYPE_BINDER);
	check_equal(object.flat.binder, 0);
}

CASE(the_managers_node_arrives_as_handle_0)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct heard *answer;

	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager, with(node(5), raw_node(BINDER_TYPE_BINDER, 0, 0, 0)));
	answer = expect(client, "COMPLETE REPLY");
	check_equal(object_of(answer, 0).flat.handle, 1);
	check_equal(object_of(answer, 1).header.type, BINDER_TYPE_HANDLE);
	check_equal(object_of(answer, 1).flat.handle, 0);
}

CASE(a_stale_ref_0_still_calls_the_new_manager)
{
	struct actor *first = new_manager(), *client = new_client(), *second;

	command(client, BC_ACQUIRE, 0);
	kill_client(first);
	second = new_manager();
	round_trip(client, 0, second);

	/* The number is taken, so a ref to the successor gets the next one. */
	command(client, BC_ACQUIRE, 0);
	round_trip(client, 1, second);
	command(client, BC_REQUEST_DEATH_NOTIFICATION, 0, 0xd);
	expect(client, "DEAD_BINDER(d)");
}

CASE(each_device_has_its_own_manager)
{
	const char *name = text("%s-other", stage.device_name);
	const char *device = text("%s/%s", stage.binderfs, name);
	struct actor *manager = new_manager(), *client, *other_manager;

	must(add_device(stage.binderfs, name));
	client = new_client(.device = device);
	call(client, 0);
	expect(client, "DEAD_REPLY");

	other_manager = new_manager(.device = device);
	must(result_of(unlink(device)));
	round_trip(client, 0, other_manager);
	expect(manager, "EAGAIN");
}
