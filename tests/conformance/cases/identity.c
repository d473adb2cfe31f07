/* Who is calling: pid, euid and security context, as the receiver's namespaces show them. */
#include <sched.h>

#include "tests/conformance/harness/case.h"

#define WANTS_CONTEXT FLAT_BINDER_FLAG_TXN_SECURITY_CTX

CASE(a_call_names_the_process_and_not_the_thread)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct heard *request = round_trip(new_binder_thread(client), 0, manager);

	check_equal(request->header.sender_pid, client->pid);
	check_equal(request->header.sender_euid, geteuid());
}

CASE(a_sender_cannot_name_itself)
{
	struct actor *manager = new_manager(), *client = new_client();
	struct binder_transaction_data_sg sent = compose();
	struct heard *request;

	sent.transaction_data.sender_pid = 1;
	sent.transaction_data.sender_euid = 4321;
	queue_transaction(client, BC_TRANSACTION, sent);
	must(flush(client));
	request = expect(manager, "TRANSACTION");
	check_equal(request->header.sender_pid, client->pid);
	check_equal(request->header.sender_euid, geteuid());
}

CASE(oneway_calls_and_replies_carry_an_euid_and_no_pid, NEEDS_ROOT)
{
	struct actor *manager = new_manager(.uid = SYSTEM_UID),
		     *client = new_client(.uid = APP_UID);
	struct heard *heard;

	oneway(client, 0);
	heard = expect(manager, "TRANSACTION");
	check_equal(heard->header.sender_pid, 0);
	check_equal(heard->header.sender_euid, APP_UID);

	call(client, 0);
	expect(manager, "TRANSACTION");
	reply(manager);
	heard = expect(client, "COMPLETE COMPLETE REPLY");
	check_equal(heard->header.sender_pid, 0);
	check_equal(heard->header.sender_euid, SYSTEM_UID);
}

CASE(the_euid_is_the_one_at_the_time_of_the_call, NEEDS_ROOT)
{
	struct actor *manager = new_manager(), *client = new_client();

	check_equal(round_trip(client, 0, manager)->header.sender_euid, 0);
	must(remote(client, set_uids, 0, 1010001));
	call(client, 0);
	must(remote(client, set_uids, 0, 0));
	check_equal(expect(manager, "TRANSACTION")->header.sender_euid, 1010001);
}

/* Returns a process whose children are born in a new pid namespace. */
static struct actor *new_pid_namespace(void)
{
	struct actor *parent = new_process();

	must(remote(parent, unshare, CLONE_NEWPID));
	return parent;
}

static struct actor *as_manager(struct actor *actor)
{
	must(control_number(open_binder(actor), BINDER_SET_CONTEXT_MGR, 0));
	return actor;
}

CASE(a_pid_is_given_in_the_receivers_namespace, NEEDS_ROOT)
{
	struct actor *container = new_pid_namespace(), *manager = as_manager(new_child(container));
	struct actor *inside = open_binder(new_child(container)), *outside = new_client();
	uint32_t handle = look_up(inside, manager, publish(outside, node(1), manager));

	check_equal(round_trip(inside, 0, manager)->header.sender_pid, 2);
	check_equal(round_trip(outside, 0, manager)->header.sender_pid, 0);
	check_equal(round_trip(inside, handle, outside)->header.sender_pid, inside->pid);
}

CASE(a_sibling_namespace_has_no_pid_for_the_caller, NEEDS_ROOT)
{
	struct actor *manager = as_manager(new_child(new_pid_namespace()));
	struct actor *client = open_binder(new_child(new_pid_namespace()));

	check_equal(round_trip(client, 0, manager)->header.sender_pid, 0);
}

/* Linux takes the host's pids here, which makes freezing useless inside a container. */
CASE(binderfsd_freezes_by_the_pids_of_the_askers_namespace, NEEDS_ROOT)
{
	struct actor *container = new_pid_namespace(), *freezer = open_binder(new_child(container));
	struct actor *manager = as_manager(new_child(container));

	check_equal(freeze(freezer, stage.on_linux ? 2 : manager->pid, true, 0), -EINVAL);
	check_equal(freeze(freezer, stage.on_linux ? manager->pid : 2, true, 0), 0);
	call(freezer, 0);
	expect(freezer, "FROZEN_REPLY");
}

CASE(an_euid_is_given_in_the_receivers_namespace, NEEDS_ROOT)
{
	struct actor *manager = new_process();

	must(remote(manager, unshare, CLONE_NEWUSER));
	must(write_to(text("/proc/%d/uid_map", manager->pid), "0 200000 65536"));
	must(remote(manager, set_uids, 0, 0));
	as_manager(manager);
	check_equal(round_trip(new_client(.uid = 201000), 0, manager)->header.sender_euid, 1000);
	check_equal(round_trip(new_client(), 0, manager)->header.sender_euid, UINT32_MAX);
}

/* The label of the actor, or NULL if the host has no security module that gives one. */
static const char *label_of(const struct actor *actor)
{
	char *label = contents_of(text("/proc/%d/attr/current", actor->pid));

	if (label)
		label[strcspn(label, "\n")] = '\0';
	return label;
}

static void need_contexts(const struct actor *actor)
{
	if (stage.on_linux && !label_of(actor))
		skip("this kernel has no security module");
}

/* Linux adds no NUL after some labels, so the comparison stops at the label's end. */
static void expect_context(const struct heard *heard, const struct actor *sender)
{
	const char *label = label_of(sender);
	const char *context = peek(heard->actor, heard->context, 256);

	if (label)
		check_text(text("%.*s", (int)strlen(label), context), label);
	else
		check(strncmp(context, "u:r:", 4) == 0 && strnlen(context, 256) < 256);
}

CASE(a_node_that_asks_gets_the_callers_context)
{
	struct actor *manager = new_manager(.flags = WANTS_CONTEXT), *client = new_client();
	struct heard *heard;

	need_contexts(client);
	oneway(client, 0);
	expect_context(expect(manager, "TRANSACTION_SEC_CTX"), client);

	call(client, 0, .size = 13);
	heard = expect(manager, "TRANSACTION_SEC_CTX");
	check_equal(heard->header.data_size, 13);
	check_equal(heard->context, heard->buffer + 16);
	expect_context(heard, client);
	reply(manager);
	expect(client, "COMPLETE COMPLETE REPLY");
}

CASE(the_other_nodes_of_that_process_get_none)
{
	struct actor *manager = new_manager(), *server = new_client();
	uint32_t asking = publish(server, flagged_node(1, WANTS_CONTEXT), manager);
	uint32_t plain = publish(server, node(2), manager);

	need_contexts(manager);
	oneway(manager, asking);
	oneway(manager, plain);
	expect_context(expect(server, "TRANSACTION_SEC_CTX"), manager);
	expect(server, "TRANSACTION");
}

CASE(the_context_lies_behind_the_scattered_buffers)
{
	struct actor *manager = new_manager(.flags = WANTS_CONTEXT), *client = new_client();
	struct binder_transaction_data_sg sent = compose(with(raw_buffer(pattern(24, 0), 24)));
	struct heard *heard;

	need_contexts(client);
	sent.buffers_size = 16;
	queue_transaction(client, BC_TRANSACTION, sent);
	expect_failure(client, -EINVAL);

	sent.buffers_size = 32;
	queue_transaction(client, BC_TRANSACTION, sent);
	must(flush(client));
	heard = expect(manager, "TRANSACTION_SEC_CTX");
	check_equal(heard->context, object_of(heard, 0).buffer.buffer + 32);
	expect_context(heard, client);
}

CASE(the_context_takes_room_in_the_buffer)
{
	struct actor *client = new_client();

	new_manager(.flags = WANTS_CONTEXT);
	need_contexts(client);
	call(client, 0, .size = MIB);
	expect_failure(client, -ENOSPC);
}

CASE(only_linux_fails_such_calls_for_want_of_a_security_module)
{
	struct actor *client = new_client();

	new_manager(.flags = WANTS_CONTEXT);
	oneway(client, 0);
	if (stage.on_linux && !label_of(client))
		expect_failure(client, -EOPNOTSUPP);
	else
		expect(client, "COMPLETE");
}
