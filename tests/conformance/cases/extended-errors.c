/* The life of a thread's extended error. Other topics check its value for each failure. */
#include "tests/conformance/harness/case.h"

static uint32_t error_id(struct actor *actor)
{
	struct binder_extended_error *error = shared(sizeof(*error));

	must(control(actor, BINDER_GET_EXTENDED_ERROR, error));
	return error->id;
}

CASE(a_new_thread_has_none)
{
	struct actor *client = new_client();

	check_equal(error_id(client), 0);
	expect_extended_error(new_thread(client), BR_OK, 0);
}

CASE(fetching_it_resets_it)
{
	struct actor *client = new_client();

	call(client, 1);
	expect_extended_error(client, BR_FAILED_REPLY, -EINVAL);
	expect_extended_error(client, BR_OK, 0);
	check_equal(error_id(client), 0);
	expect(client, "FAILED_REPLY");
}

CASE(it_belongs_to_one_thread)
{
	struct actor *client = new_client(), *other = new_binder_thread(client);

	call(client, 1);
	expect_extended_error(other, BR_OK, 0);
	expect_failure(client, -EINVAL);
}

CASE(the_next_transaction_replaces_it)
{
	struct actor *client = new_client();

	new_manager();
	call(client, 1);
	expect(client, "FAILED_REPLY");
	oneway(client, 0);
	expect_extended_error(client, BR_OK, 0);
}

CASE(other_commands_leave_it)
{
	struct actor *client = new_client();

	call(client, 1);
	expect(client, "FAILED_REPLY");
	command(client, BC_ENTER_LOOPER);
	check_equal(try_command(client, BC_ACQUIRE_RESULT), -EINVAL);
	expect_extended_error(client, BR_FAILED_REPLY, -EINVAL);
}

CASE(every_transaction_has_a_new_id)
{
	struct actor *client = new_client();
	uint32_t first;

	new_manager();
	oneway(client, 0);
	first = error_id(client);
	check(first != 0);
	call(client, 1);
	check(error_id(client) > first);
}

CASE(the_error_of_a_reply_goes_to_the_caller)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager, with(ref(5)));
	expect_extended_error(manager, BR_OK, 0);
	expect_extended_error(client, BR_FAILED_REPLY, -EINVAL);
}

CASE(but_does_not_overwrite_an_error_of_its_own)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager, with(ref(5)));
	expect(client, "COMPLETE FAILED_REPLY FAILED_REPLY");
	expect_extended_error(client, BR_FAILED_REPLY, -EPROTO);
}

CASE(a_servers_death_sets_none)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0);
	kill_client(manager);
	expect(client, "COMPLETE DEAD_REPLY");
	expect_extended_error(client, BR_OK, 0);
}

CASE(of_several_faulty_objects_the_first_is_reported)
{
	struct actor *manager = new_manager(), *client = new_client();
	const union raw_object file = raw_file(new_file(client)), unknown = raw_node(1234, 1, 1, 0);

	oneway(client, 0, with(ref(7), file));
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(file, ref(7)));
	expect_failure(client, -EPERM);
	oneway(client, 0, with(unknown, file));
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(file, unknown));
	expect_failure(client, -EPERM);
	expect(manager, "EAGAIN");
}

CASE(so_it_is_where_one_is_a_closed_descriptor)
{
	struct actor *manager = new_manager(.flags = FLAT_BINDER_FLAG_ACCEPTS_FDS);
	struct actor *client = new_client();

	oneway(client, 0, with(ref(7), raw_file(999)));
	expect_failure(client, -EINVAL);
	oneway(client, 0, with(raw_file(999), ref(7)));
	expect_failure(client, -EBADF);
	oneway(client, 0, with(raw_file(999), raw_node(1234, 1, 1, 0)));
	expect_failure(client, -EBADF);
	expect(manager, "EAGAIN");
}
