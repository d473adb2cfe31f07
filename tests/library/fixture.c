#include "tests/library/fixture.h"

#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>

struct bb_process *process;
struct bb_object *peer;
pid_t peer_pid;

pid_t peer_start(const char *name, const char *mode, const char *device)
{
	static const char program[] = "library-peer";
	char path[PATH_MAX + sizeof(program)] = "", byte;
	const char *argv[] = { program, name, mode, device, NULL };
	posix_spawn_file_actions_t actions;
	int ready[2];
	pid_t pid;

	assert_true(readlink("/proc/self/exe", path, PATH_MAX) > 0);
	memcpy(strrchr(path, '/') + 1, program, sizeof(program));
	assert_ok(pipe2(ready, O_CLOEXEC));
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ready[1], STDOUT_FILENO);
	assert_ok(posix_spawn(&pid, path, &actions, NULL, (char **)argv, environ));
	posix_spawn_file_actions_destroy(&actions);
	close(ready[1]);
	assert_int_equal(read(ready[0], &byte, 1), 0);
	close(ready[0]);
	return pid;
}

int peer_wait(pid_t pid)
{
	int status;

	assert_int_equal(waitpid(pid, &status, 0), pid);
	if (pid == peer_pid)
		peer_pid = 0;
	return status;
}

void peer_stop(struct bb_object *object, pid_t pid)
{
	assert_ok(result_of(call_with_int(object, PEER_STOP, 0)));
	assert_ok(peer_wait(pid));
}

int set_up(void **state UNUSED)
{
	peer_pid = peer_start(PEER_NAME, "pool", NULL);
	assert_ok(bb_process_open(NULL, &process));
	assert_ok(bb_service_check(process, PEER_NAME, &peer));
	return 0;
}

int tear_down(void **state UNUSED)
{
	if (peer_pid)
		peer_stop(peer, peer_pid);
	bb_object_unref(take_ptr(peer));
	bb_process_close(take_ptr(process));
	return 0;
}

struct bb_parcel *call_with_int(struct bb_object *target, enum peer_method method, int32_t value)
{
	struct bb_parcel *request = bb_request(target, PEER_DESCRIPTOR);

	bb_parcel_write_int32(request, value);
	return bb_call(target, method, request);
}

struct bb_parcel *call_with_object(struct bb_object *target, enum peer_method method,
                                   struct bb_object *object)
{
	struct bb_parcel *request = bb_request(target, PEER_DESCRIPTOR);

	bb_parcel_write_object(request, object);
	return bb_call(target, method, request);
}

int32_t result_of(struct bb_parcel *reply)
{
	int32_t result = bb_parcel_error(reply) ?: bb_parcel_read_int32(reply);

	bb_parcel_free(reply);
	return result;
}

void post(void *event)
{
	sem_post(event);
}

void await(sem_t *event)
{
	struct timespec deadline = { .tv_sec = time(NULL) + 30 };

	assert_ok(sem_timedwait(event, &deadline));
}
