/*
 * What binderfsd cannot do through FUSE alone must fail cleanly. All other cases that do not need
 * seccomp run in this mode too. tests/conformance/suite checks the log lines.
 */
#include "tests/conformance/harness/case.h"

CASE(a_call_with_a_descriptor_fails_and_the_next_works, NEEDS_REDUCED)
{
	struct actor *manager = new_manager(.flags = FLAT_BINDER_FLAG_ACCEPTS_FDS);
	struct actor *client = new_client();
	int before = open_file_count(manager);

	call(client, 0, with(raw_file(new_file(client))));
	expect(manager, "EAGAIN");
	check(strstr(hear(client)->text, "FAILED_REPLY"));
	check_equal(open_file_count(manager), before);
	round_trip(client, 0, manager);
}

CASE(a_reply_with_a_descriptor_fails_the_call, NEEDS_REDUCED)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0, .flags = TF_ACCEPT_FDS);
	expect(manager, "TRANSACTION");
	queue_reply(manager, with(raw_file(new_file(manager))));
	expect(manager, "COMPLETE");
	expect(client, "COMPLETE FAILED_REPLY");
	round_trip(client, 0, manager);
}

CASE(a_null_argument_is_a_fault_and_changes_nothing, NEEDS_REDUCED)
{
	struct actor *client = new_client();

	check_equal(control(client, BINDER_SET_CONTEXT_MGR, NULL), -EFAULT);
	check_equal(control(client, BINDER_THREAD_EXIT, NULL), -EFAULT);
	round_trip(client, 0, new_manager());
}
