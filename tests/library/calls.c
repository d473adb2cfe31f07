/* Calls between two processes: their contents, their failures, and who made them. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/wait.h>

#include "tests/library/fixture.h"

#define MIB (1024 * 1024)

static struct bb_parcel *relay_request(struct bb_object *target, enum peer_method method)
{
	struct bb_parcel *request = bb_request(peer, PEER_DESCRIPTOR);

	bb_parcel_write_object(request, target);
	bb_parcel_write_int32(request, method);
	return request;
}

static int echo_bytes(size_t size, uint32_t flags)
{
	PARCEL(request, bb_request(peer, PEER_DESCRIPTOR));

	bb_parcel_set_size(request, size);
	return bb_transact(peer, PEER_ECHO, request, NULL, flags);
}

static void expect_text(int fd, const char *wanted)
{
	char text[64] = "";

	assert_true(read(fd, text, sizeof(text) - 1) >= 0);
	assert_string_equal(text, wanted);
}

TEST(values_and_descriptors_cross_and_no_copy_stays_open)
{
	struct bb_parcel *request = bb_request(peer, PEER_DESCRIPTOR), *reply;
	int ends[2];

	assert_ok(pipe2(ends, O_CLOEXEC));
	bb_parcel_write_string(request, "naïve 😀");
	bb_parcel_write_fd(request, ends[1]);
	close(ends[1]);
	reply = bb_call(peer, PEER_ECHO, request);
	assert_string_equal(bb_parcel_read_string(reply), "naïve 😀");
	assert_int_equal(write(bb_parcel_read_fd(reply), "hi", 2), 2);
	assert_ok(bb_parcel_check_end(reply));
	bb_parcel_free(reply);
	expect_text(ends[0], "hi");
	expect_text(ends[0], "");
	close(ends[0]);
}

TEST(an_object_can_refuse_descriptors)
{
	bb_auto_object struct bb_object *extension = NULL;

	assert_ok(bb_object_extension(peer, &extension));
	assert_int_equal(bb_object_dump(extension, STDERR_FILENO, NULL), BB_FAILED_TRANSACTION);
	assert_ok(bb_object_ping(extension));
}

TEST(writing_to_a_reply_copies_it_out_of_the_receive_buffer)
{
	PARCEL(reply, call_with_int(peer, PEER_ECHO, 5));

	bb_parcel_write_int64(reply, 6);
	bb_parcel_set_position(reply, 4);
	assert_int_equal(bb_parcel_read_int64(reply), 6);
}

TEST(failures_and_exceptions_arrive)
{
	PARCEL(reply, call_with_int(peer, PEER_THROW, 0));

	assert_int_equal(bb_parcel_error(reply), BB_EX_SERVICE_SPECIFIC);
	assert_int_equal(bb_parcel_service_error(reply), 7);
	assert_string_equal(bb_parcel_exception_message(reply), "no luck");
	assert_int_equal(result_of(call_with_int(peer, 999, 0)), BB_UNKNOWN_TRANSACTION);
	assert_int_equal(result_of(bb_call(peer, PEER_ECHO, bb_request(peer, "other"))),
	                 BB_BAD_TYPE);
}

TEST(every_truncated_request_gets_an_error)
{
	PARCEL(request, relay_request(peer, PEER_ECHO));

	assert_ok(bb_transact(peer, PEER_RELAY, request, NULL, 0));
	for (size_t size = bb_parcel_size(request); size-- > 0;) {
		bb_parcel_set_size(request, size);
		assert_true(bb_transact(peer, PEER_RELAY, request, NULL, 0) < 0);
	}
	assert_true(bb_object_is_alive(peer));
}

TEST(an_oversized_call_or_reply_is_too_large_and_harms_nothing)
{
	assert_int_equal(echo_bytes(MIB, 0), BB_TOO_LARGE);
	assert_int_equal(echo_bytes(MIB * 3 / 4, BB_ONEWAY), BB_TOO_LARGE);
	assert_int_equal(result_of(call_with_int(peer, PEER_ZEROS, MIB)), BB_TOO_LARGE);
	/* Each fills most of both buffers, so none may leak. */
	for (int i = 0; i < 5; i++)
		assert_ok(echo_bytes(MIB - 16384, i % 2 ? BB_CLEAR_BUFFER : 0));
}

TEST(small_replies_give_their_buffers_back)
{
	for (int i = 0; i < 1500; i++)
		assert_ok(result_of(call_with_int(peer, PEER_ZEROS, 1000)));
}

TEST(a_dead_service_gives_dead_object)
{
	assert_int_equal(result_of(call_with_int(peer, PEER_DIE, 0)), BB_DEAD_OBJECT);
	assert_true(WIFSIGNALED(peer_wait(peer_pid)));
	assert_false(bb_object_is_alive(peer));
	assert_int_equal(bb_object_ping(peer), BB_DEAD_OBJECT);
	assert_ok(bb_service_connect(process));
}

static int count_down(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	int32_t left = bb_parcel_read_int32(request), depth = 0;
	pid_t *expected_caller = bb_object_data(self);

	if (left > 0) {
		struct bb_parcel *again = relay_request(self, PEER_ECHO);

		bb_parcel_write_int32(again, left - 1);
		depth = result_of(bb_call(peer, PEER_RELAY, again));
	}
	bb_parcel_write_int32(reply, depth + 1);
	return bb_calling_pid() == *expected_caller && bb_calling_is_remote() ? 0 : BB_BAD_VALUE;
}

static const struct bb_interface counter = {
	.descriptor = PEER_DESCRIPTOR,
	.methods = (const struct bb_method[]){ { PEER_ECHO, count_down }, { 0 } },
};

/* This process has no pool, so only the waiting thread can have served them. */
TEST(nested_calls_come_back_to_the_waiting_thread)
{
	bb_auto_object struct bb_object *object = bb_object_new(&counter, &peer_pid);
	struct bb_parcel *request = relay_request(object, PEER_ECHO);

	bb_parcel_write_int32(request, 20);
	assert_int_equal(result_of(bb_call(peer, PEER_RELAY, request)), 21);
	assert_false(bb_calling_is_remote());
	assert_int_equal(bb_calling_pid(), getpid());
}

static void send_counts(int count)
{
	for (int i = 0; i < count; i++) {
		struct bb_parcel *request = bb_request(peer, PEER_DESCRIPTOR);

		bb_parcel_write_int32(request, i);
		assert_ok(bb_send(peer, PEER_COUNT, request));
	}
}

TEST(oneway_calls_do_not_wait_for_a_stopped_receiver_and_keep_their_order)
{
	assert_ok(kill(peer_pid, SIGSTOP));
	assert_int_equal(waitpid(peer_pid, NULL, WUNTRACED), peer_pid);
	send_counts(200);
	assert_ok(kill(peer_pid, SIGCONT));
	assert_int_equal(result_of(call_with_int(peer, PEER_COUNTED, 200)), 0);
}

static atomic_int interruptions;

static void on_interruption(int number UNUSED)
{
	interruptions++;
}

TEST(signals_neither_repeat_nor_lose_a_call)
{
	struct sigaction action = { .sa_handler = on_interruption };
	struct itimerspec often = { { 0, 500000 }, { 0, 500000 } };
	timer_t timer;
	int calls;

	assert_ok(sigaction(SIGALRM, &action, NULL));
	assert_ok(timer_create(CLOCK_MONOTONIC, NULL, &timer));
	assert_ok(timer_settime(timer, 0, &often, NULL));
	for (calls = 0; calls < 500 || interruptions < 100; calls++)
		assert_ok(result_of(call_with_int(peer, PEER_COUNT, calls)));
	timer_delete(timer);
	assert_int_equal(result_of(call_with_int(peer, PEER_COUNTED, calls)), 0);
}

TEST(a_handler_sees_its_caller_and_can_stand_in_for_it)
{
	PARCEL(cleared, call_with_int(peer, PEER_WHO_CLEARED, 0));
	PARCEL(who, call_with_int(peer, PEER_WHO, 0));

	assert_int_equal(bb_parcel_read_int32(cleared), peer_pid);
	assert_int_equal(bb_parcel_read_int32(cleared), getpid());
	assert_int_equal(bb_parcel_read_int32(who), getpid());
	assert_int_equal(bb_parcel_read_int32(who), geteuid());
	assert_int_equal(bb_parcel_read_int32(who), -1);
	assert_int_equal(bb_parcel_read_int32(who), 0);
	assert_null(bb_parcel_read_nullable_string(who, NULL));
	assert_ok(bb_parcel_check_end(who));
}

TEST(the_work_source_goes_one_hop_and_the_strict_mode_all_the_way)
{
	uint64_t token = bb_work_source_set(10123);
	PARCEL(direct, (bb_strict_mode_set(0x44), call_with_int(peer, PEER_WHO, 0)));
	PARCEL(relayed, bb_call(peer, PEER_RELAY, relay_request(peer, PEER_WHO)));

	bb_work_source_restore(token);
	bb_strict_mode_set(0);
	assert_int_equal(bb_work_source(), BB_NO_WORK_SOURCE);
	bb_parcel_read_int64(direct);
	assert_int_equal(bb_parcel_read_int32(direct), 10123);
	assert_int_equal(bb_parcel_read_int32(direct), 0x44);
	bb_parcel_read_int64(relayed);
	assert_int_equal(bb_parcel_read_int32(relayed), -1);
	assert_int_equal(bb_parcel_read_int32(relayed), 0x44);
}

TEST(every_object_tells_its_descriptor_pid_and_extension)
{
	bb_auto_object struct bb_object *extension = NULL;
	struct bb_object *none;
	const char *descriptor;
	pid_t pid;

	assert_ok(bb_object_debug_pid(peer, &pid));
	assert_int_equal(pid, peer_pid);
	assert_ok(bb_object_extension(peer, &extension));
	assert_ok(bb_object_descriptor(extension, &descriptor));
	assert_string_equal(descriptor, PEER_EXTENSION_DESCRIPTOR);
	assert_int_equal(bb_object_stability(peer), BB_STABILITY_SYSTEM);
	assert_int_equal(bb_object_stability(extension), BB_STABILITY_VINTF);
	assert_ok(bb_object_extension(extension, &none));
	assert_null(none);
}

TEST(dump_and_shell_command_write_to_the_callers_descriptors)
{
	const char *const args[] = { "a b", "", NULL };
	int ends[2], exit_status;

	assert_ok(pipe2(ends, O_CLOEXEC));
	const int fds[3] = { ends[0], ends[1], STDERR_FILENO };

	assert_ok(bb_object_dump(peer, ends[1], args));
	expect_text(ends[0], "<a b><>");
	assert_int_equal(bb_object_shell_command(peer, fds, args, &exit_status), -EDEADLK);
	assert_ok(bb_pool_start(process));
	assert_ok(bb_object_shell_command(peer, fds, args, &exit_status));
	assert_int_equal(exit_status, 3);
	expect_text(ends[0], "<a b><>");
	assert_int_equal(bb_object_shell_command(peer, fds, NULL, &exit_status), BB_DEAD_OBJECT);
	peer_wait(peer_pid);
	close(ends[0]);
	close(ends[1]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PEER_TEST(values_and_descriptors_cross_and_no_copy_stays_open),
		PEER_TEST(an_object_can_refuse_descriptors),
		PEER_TEST(writing_to_a_reply_copies_it_out_of_the_receive_buffer),
		PEER_TEST(failures_and_exceptions_arrive),
		PEER_TEST(every_truncated_request_gets_an_error),
		PEER_TEST(an_oversized_call_or_reply_is_too_large_and_harms_nothing),
		PEER_TEST(small_replies_give_their_buffers_back),
		PEER_TEST(a_dead_service_gives_dead_object),
		PEER_TEST(nested_calls_come_back_to_the_waiting_thread),
		PEER_TEST(oneway_calls_do_not_wait_for_a_stopped_receiver_and_keep_their_order),
		PEER_TEST(signals_neither_repeat_nor_lose_a_call),
		PEER_TEST(a_handler_sees_its_caller_and_can_stand_in_for_it),
		PEER_TEST(the_work_source_goes_one_hop_and_the_strict_mode_all_the_way),
		PEER_TEST(every_object_tells_its_descriptor_pid_and_extension),
		PEER_TEST(dump_and_shell_command_write_to_the_callers_descriptors),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
