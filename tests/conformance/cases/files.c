/* Descriptors in a payload. */
#include <sys/resource.h>

#include "tests/conformance/harness/case.h"

#define ACCEPTS FLAT_BINDER_FLAG_ACCEPTS_FDS

static int received_fd(const struct heard *heard, size_t index)
{
	check_equal(object_of(heard, index).header.type, BINDER_TYPE_FD);
	return (int)object_of(heard, index).file.fd;
}

/* Leaves the actor this many free descriptor numbers. */
static void limit_files(struct actor *actor, int room)
{
	struct rlimit limit;

	must(result_of(prlimit(actor->pid, RLIMIT_NOFILE, NULL, &limit)));
	limit.rlim_cur = open_file_count(actor) + room;
	must(result_of(prlimit(actor->pid, RLIMIT_NOFILE, &limit, NULL)));
}

/* Sends the only writing end of a new pipe in a oneway call, and returns the reading end. */
static int send_pipe(struct actor *client, uint32_t flags, union raw_object second_object)
{
	int ends[2], writer;

	must(result_of(pipe2(ends, O_NONBLOCK | O_CLOEXEC)));
	writer = must(remote(client, openat, AT_FDCWD,
	                     shared_text(text("/proc/%d/fd/%d", getpid(), ends[1])), O_WRONLY));
	close(ends[1]);
	call(client, 0, .flags = TF_ONE_WAY | flags, with(raw_file(writer), second_object));
	must(remote(client, close, writer));
	return ends[0];
}

static bool has_writer(int reader)
{
	char byte;

	return read(reader, &byte, 1) < 0;
}

CASE(a_descriptor_arrives_as_the_same_open_file, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int sent = new_file(client), received;

	must(remote(client, write, sent, shared_text("one "), 4));
	call(client, 0, with(raw_file(sent)));
	received = received_fd(expect(manager, "TRANSACTION"), 0);
	must(remote(manager, write, received, shared_text("two "), 4));
	must(remote(client, write, sent, shared_text("three"), 5));
	check_text(contents_of(text("/proc/%d/fd/%d", client->pid, sent)), "one two three");
}

CASE(it_takes_the_lowest_free_number_and_closes_on_exec, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int hole = new_file(manager), last = new_file(manager), sent = new_file(client);
	struct heard *heard;

	must(remote(manager, close, hole));
	call(client, 0, with(raw_file(sent), raw_file(sent)));
	heard = expect(manager, "TRANSACTION");
	check_equal(received_fd(heard, 0), hole);
	check_equal(received_fd(heard, 1), last + 1);
	check_equal(remote(manager, fcntl, hole, F_GETFD), FD_CLOEXEC);
}

CASE(its_cookie_is_kept_and_its_padding_cleared, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	union raw_object object = raw_file(new_file(client));

	object.file.pad_flags = 0x17f;
	object.file.pad_binder |= 0xffffffff00000000;
	object.file.cookie = COOKIE(1);
	call(client, 0, with(object));
	object = object_of(expect(manager, "TRANSACTION"), 0);
	check_equal(object.file.pad_flags, 0x17f);
	check_equal(object.file.pad_binder >> 32, 0);
	check_equal(object.file.cookie, COOKIE(1));
}

CASE(it_is_taken_at_the_write_and_installed_at_the_read, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int sent = new_file(client), before = open_file_count(manager);
	ino_t file = file_of(client, sent);

	oneway(client, 0, with(raw_file(sent)));
	kill_client(client);
	check_equal(open_file_count(manager), before);
	check_equal(file_of(manager, received_fd(expect(manager, "TRANSACTION"), 0)), file);
	check_equal(open_file_count(manager), before + 1);
}

CASE(it_reaches_a_blocked_thread, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS, .blocking = true);
	struct actor *client = new_thread(new_client()), *looper = new_binder_thread(manager);
	int sent = new_file(client);

	block_in_read(looper);
	call(client, 0, with(raw_file(sent)));
	check_equal(file_of(manager, received_fd(expect(looper, "TRANSACTION"), 0)),
	            file_of(client, sent));
}

CASE(it_stays_open_when_the_buffer_is_freed, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int sent = new_file(client);
	struct heard *heard;

	oneway(client, 0, with(raw_file(sent)));
	heard = expect(manager, "TRANSACTION");
	free_buffer(heard);
	check_equal(file_of(manager, received_fd(heard, 0)), file_of(client, sent));
}

CASE(it_passes_between_uids, NEEDS_SECCOMP | NEEDS_ROOT)
{
	struct actor *manager = new_manager(.flags = ACCEPTS, .uid = SYSTEM_UID);
	struct actor *client = new_client(.uid = APP_UID);
	int sent = new_file(client);

	call(client, 0, with(raw_file(sent)));
	check_equal(file_of(manager, received_fd(expect(manager, "TRANSACTION"), 0)),
	            file_of(client, sent));
}

CASE(sixty_pass_at_once, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	union raw_object objects[61] = { 0 };
	struct heard *heard;

	for (size_t i = 0; i < 60; i++)
		objects[i] = raw_file(new_file(client));
	call(client, 0, .objects = objects);
	heard = expect(manager, "TRANSACTION");
	for (size_t i = 0; i < 60; i++)
		check_equal(file_of(manager, received_fd(heard, i)),
		            file_of(client, (int)objects[i].file.fd));
}

CASE(a_binder_descriptor_can_be_passed, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	struct binder_version *version = shared(sizeof(*version));
	int received;

	oneway(client, 0, with(raw_file(client->fd)));
	received = received_fd(expect(manager, "TRANSACTION"), 0);
	must(remote(manager, ioctl, received, BINDER_VERSION, raw_address(version)));
	check_equal(version->protocol_version, 8);
}

CASE(a_node_must_accept_descriptors)
{
	struct actor *manager = new_manager(), *client = new_client();

	call(client, 0, .flags = TF_ACCEPT_FDS, with(raw_file(new_file(client))));
	expect_failure(client, -EPERM);
	expect(manager, "EAGAIN");
}

CASE(a_node_keeps_the_flags_it_was_first_sent_with, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(), *server = new_client();
	uint32_t willing = publish(server, flagged_node(1, ACCEPTS), manager);
	uint32_t unwilling = publish(server, node(2), manager);

	oneway(server, 0, with(node(1), flagged_node(2, ACCEPTS)));
	expect(server, "COMPLETE");
	oneway(manager, unwilling, with(raw_file(new_file(manager))));
	expect_failure(manager, -EPERM);
	oneway(manager, willing, with(raw_file(new_file(manager))));
	expect(server, "TRANSACTION");
}

CASE(a_reply_may_carry_one_only_if_the_call_allowed_it, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(), *client = new_client();
	int sent = new_file(manager);

	call(client, 0);
	expect(manager, "TRANSACTION");
	queue_reply(manager, .flags = TF_ACCEPT_FDS, with(raw_file(sent)));
	expect(manager, "COMPLETE");
	expect(client, "COMPLETE FAILED_REPLY");
	expect_extended_error(client, BR_FAILED_REPLY, -EPERM);

	call(client, 0, .flags = TF_ACCEPT_FDS);
	expect(manager, "TRANSACTION");
	reply(manager, with(raw_file(sent)));
	check_equal(file_of(client, received_fd(expect(client, "COMPLETE REPLY"), 0)),
	            file_of(manager, sent));
}

CASE(a_closed_or_path_descriptor_fails, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	const int fds[] = { 999, -1,
		            must(remote(client, openat, AT_FDCWD, shared_text("/"), O_PATH)) };

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		call(client, 0, with(raw_file(fds[i])));
		expect_failure(client, -EBADF);
	}
	expect(manager, "EAGAIN");
}

CASE(the_driver_keeps_no_copy_after_delivery, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int reader = send_pipe(client, 0, node(1));

	check(has_writer(reader));
	must(remote(manager, close, received_fd(expect(manager, "TRANSACTION"), 0)));
	eventually(!has_writer(reader));
}

CASE(nor_after_a_failure, NEEDS_SECCOMP)
{
	struct actor *client = new_client();
	int reader;

	new_manager(.flags = ACCEPTS);
	reader = send_pipe(client, 0, ref(9));
	expect_failure(client, -EINVAL);
	eventually(!has_writer(reader));
}

CASE(nor_after_the_receivers_death, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int runnable = send_pipe(client, 0, node(1)), queued = send_pipe(client, 0, node(1));

	kill_process(manager);
	eventually(!has_writer(runnable) && !has_writer(queued));
}

CASE(nor_after_an_update, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int outdated, current;

	must(freeze(client, manager->pid, true, 0));
	oneway(client, 0);
	outdated = send_pipe(client, TF_UPDATE_TXN, node(1));
	current = send_pipe(client, TF_UPDATE_TXN, node(1));
	eventually(!has_writer(outdated));
	check(has_writer(current));
}

CASE(a_server_with_no_free_number_fails_the_call, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();

	limit_files(manager, 0);
	call(client, 0, with(raw_file(new_file(client))));
	expect(manager, "EAGAIN");
	expect(client, "COMPLETE FAILED_REPLY");
	round_trip(client, 0, manager);
}

CASE(it_loses_a_oneway_call_and_gets_the_next, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();

	limit_files(manager, 0);
	oneway(client, 0, .code = 1, with(raw_file(new_file(client))));
	oneway(client, 0, .code = 2);
	check_equal(expect(manager, "TRANSACTION")->header.code, 2);
	expect(client, "COMPLETE COMPLETE");
}

CASE(a_caller_with_no_free_number_gets_a_failed_reply, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(), *client = new_client();

	limit_files(client, 0);
	call(client, 0, .flags = TF_ACCEPT_FDS);
	expect(manager, "TRANSACTION");
	queue_reply(manager, with(raw_file(new_file(manager))));
	expect(manager, "COMPLETE");
	expect(client, "COMPLETE FAILED_REPLY");
	round_trip(client, 0, manager);
}

CASE(a_receiver_with_room_for_some_gets_none, NEEDS_SECCOMP)
{
	struct actor *manager = new_manager(.flags = ACCEPTS), *client = new_client();
	int sent = new_file(client), first_free = open_file_count(manager);

	limit_files(manager, 1);
	call(client, 0, with(raw_file(sent), raw_file(sent)));
	expect(manager, "EAGAIN");
	expect(client, "COMPLETE FAILED_REPLY");
	check(file_of(manager, first_free) != file_of(client, sent));
}
