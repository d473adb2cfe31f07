/*
 * Stages calls for the tests of stat, trace and metrics. $ACTOR_NAME names the process, and
 * $ACTOR_MAX_THREADS is how many more threads it promises the driver; it never starts them.
 *
 *   observe-actor serve NAME THREADS         serves plays on so many threads
 *   observe-actor play STEPS                 plays them
 *   observe-actor send NAME CODE COUNT FLAGS sends its standard input, bare, COUNT times
 *
 * The NAME "hw" stands for handle 0 of /dev/hwbinder. Bare calls get their bytes back. Steps are
 * separated by spaces:
 *
 *   to:NAME     has NAME play the remaining steps
 *   back        has the caller play them, in a nested call
 *   gate:FIFO   waits until someone has opened FIFO for writing
 *   freeze:PID  freezes that process's binder
 *   sleep:MS, exit, throw, status, big
 */
#include <binderbox/binderbox.h>
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

#include "util/binder-abi.h"
#include "util/file.h"
#include "util/macro.h"
#include "util/text.h"

#define DESCRIPTOR "test.IActor"
#define PLAY 7
#define TOO_BIG (2 << 20)

static struct bb_object *self;
static uint32_t max_threads;

static int check(int r, const char *what)
{
	if (r < 0)
		errx(EXIT_FAILURE, "%s: %s", what, bb_strerror(r));
	return r;
}

static unsigned number(const char *text)
{
	uint64_t value = 0;

	check(text_to_number(text, UINT32_MAX, &value), text);
	return value;
}

static bool is_hw(const char *name)
{
	return strcmp(name, "hw") == 0;
}

static struct bb_process *device_of(const char *name)
{
	static struct bb_process *devices[2];
	struct bb_process **device = &devices[is_hw(name)];
	int fd;

	if (*device)
		return *device;
	fd = open(is_hw(name) ? "/dev/hwbinder" : "/dev/binder", O_RDWR | O_CLOEXEC);
	/* As in Android's libbinder, the driver may ask for threads that no pool will start. */
	if (fd < 0 || ioctl(fd, BINDER_SET_MAX_THREADS, &max_threads) < 0)
		err(EXIT_FAILURE, "open");
	check(bb_process_open_fd(fd, device), "open");
	return *device;
}

static struct bb_object *find(const char *name)
{
	struct bb_object *object = NULL;

	check(is_hw(name) ? bb_process_context_object(device_of(name), &object)
	                  : bb_service_check(device_of(name), name, &object),
	      name);
	return object;
}

static int pass_on(struct bb_object *to, const char *steps)
{
	struct bb_parcel *request = bb_request(to, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_string(request, steps ?: "");
	bb_parcel_write_object(request, self);
	reply = bb_call(to, PLAY, request);
	return bb_parcel_error(reply);
}

static void freeze(pid_t pid)
{
	auto_close int fd = open("/dev/binder", O_RDWR | O_CLOEXEC);
	struct binder_freeze_info request = { .pid = pid, .enable = 1, .timeout_ms = 30000 };

	if (ioctl(fd, BINDER_FREEZE, &request) < 0)
		err(EXIT_FAILURE, "freeze");
}

static int play(char *steps, struct bb_object *caller, struct bb_parcel *reply)
{
	for (const char *step, *argument; (step = strsep(&steps, " "));) {
		if ((argument = text_after(step, "to:"))) {
			bb_auto_object struct bb_object *next = find(argument);

			return pass_on(next, steps);
		}
		if (strcmp(step, "back") == 0)
			return pass_on(caller, steps);
		if (strcmp(step, "throw") == 0)
			return BB_EX_SECURITY;
		if (strcmp(step, "status") == 0)
			return BB_BAD_VALUE;
		if (strcmp(step, "exit") == 0)
			_exit(EXIT_SUCCESS);
		if (strcmp(step, "big") == 0)
			bb_parcel_set_size(reply, TOO_BIG);
		if ((argument = text_after(step, "sleep:")))
			usleep(number(argument) * 1000);
		if ((argument = text_after(step, "freeze:")))
			freeze(number(argument));
		if ((argument = text_after(step, "gate:")))
			close(check(open(argument, O_RDONLY), argument));
	}
	return 0;
}

static int on_play(struct bb_object *object UNUSED, struct bb_parcel *request,
                   struct bb_parcel *reply)
{
	auto_free char *steps = strdup(bb_parcel_read_string(request));
	bb_auto_object struct bb_object *caller = bb_parcel_read_object(request);

	return play(steps, caller, reply);
}

static int on_bare_call(struct bb_object *object UNUSED, uint32_t code, struct bb_parcel *request,
                        struct bb_parcel *reply, uint32_t flags UNUSED)
{
	if (code == PLAY || code > BB_LAST_CALL)
		return BB_UNKNOWN_TRANSACTION;
	bb_parcel_append(reply, request, 0, bb_parcel_size(request));
	return 0;
}

static void *join(void *device)
{
	check(bb_pool_join(device), "serve");
	return NULL;
}

static void serve(const char *name, unsigned threads)
{
	struct bb_process *device = device_of(name);
	pthread_t thread;

	check(is_hw(name) ? bb_process_become_manager(device, self)
	                  : bb_service_add(device, name, self, 0),
	      "publish");
	while (--threads > 0)
		check(-pthread_create(&thread, NULL, join, device), "start a thread");
	puts("serving");
	fflush(stdout);
	join(device);
}

static void send_input(const char *name, uint32_t code, unsigned count, uint32_t flags)
{
	bb_auto_object struct bb_object *target = find(name);
	bb_auto_parcel struct bb_parcel *request = bb_request(target, NULL);
	auto_free char *data = NULL;
	size_t size = 0;

	check(file_read_fd(STDIN_FILENO, 8 << 20, &data, &size), "read");
	bb_parcel_write_raw(request, data, size);
	while (count-- > 0)
		check(bb_transact(target, code, request, NULL, flags), "call");
}

int main(int argc, char **argv)
{
	static const struct bb_method methods[] = { { PLAY, on_play }, { 0 } };
	static const struct bb_interface interface = { DESCRIPTOR, methods,
		                                       .transact = on_bare_call };

	if (getenv("ACTOR_NAME"))
		prctl(PR_SET_NAME, getenv("ACTOR_NAME"));
	self = bb_object_new(&interface, NULL);
	max_threads = number(getenv("ACTOR_MAX_THREADS") ?: "0");
	if (argc == 4 && strcmp(argv[1], "serve") == 0)
		serve(argv[2], number(argv[3]));
	else if (argc == 3 && strcmp(argv[1], "play") == 0)
		check(play(argv[2], NULL, NULL), "play");
	else if (argc == 6 && strcmp(argv[1], "send") == 0)
		send_input(argv[2], number(argv[3]), number(argv[4]), number(argv[5]));
	else
		errx(2, "the top of tests/observe/actor.c gives the usage");
	return EXIT_SUCCESS;
}
