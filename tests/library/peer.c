#include "tests/library/peer.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>

#include "util/macro.h"

#define METHOD(name) \
	static int name(struct bb_object *self UNUSED, struct bb_parcel *request UNUSED, \
	                struct bb_parcel *reply UNUSED)

static struct bb_process *process;
static struct bb_object *_Atomic kept;
static atomic_int threads_started, threads_stopped;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int met, counted, out_of_order;

static void append_rest(struct bb_parcel *to, struct bb_parcel *from)
{
	bb_parcel_append(to, from, bb_parcel_position(from), bb_parcel_remaining(from));
}

METHOD(echo)
{
	append_rest(reply, request);
	return 0;
}

METHOD(who)
{
	bb_parcel_write_int32(reply, bb_calling_pid());
	bb_parcel_write_int32(reply, bb_calling_uid());
	bb_parcel_write_int32(reply, bb_work_source());
	bb_parcel_write_int32(reply, bb_strict_mode());
	bb_parcel_write_string(reply, bb_calling_context());
	return 0;
}

METHOD(who_cleared)
{
	uint64_t token = bb_calling_clear();

	bb_parcel_write_int32(reply, bb_calling_pid());
	bb_calling_restore(token);
	bb_parcel_write_int32(reply, bb_calling_pid());
	return 0;
}

METHOD(relay)
{
	struct bb_object *target = bb_parcel_read_object(request);
	uint32_t code = bb_parcel_read_int32(request);
	struct bb_parcel *onward = bb_request(target, PEER_DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *answer = NULL;

	append_rest(onward, request);
	answer = bb_call(target, code, onward);
	append_rest(reply, answer);
	return bb_parcel_error(answer);
}

METHOD(keep)
{
	bb_object_unref(
		atomic_exchange(&kept, bb_object_ref(bb_parcel_read_nullable_object(request))));
	return 0;
}

METHOD(meet)
{
	int wanted = bb_parcel_read_int32(request);

	pthread_mutex_lock(&lock);
	met++;
	pthread_cond_broadcast(&changed);
	while (met < wanted)
		pthread_cond_wait(&changed, &lock);
	pthread_mutex_unlock(&lock);
	return 0;
}

METHOD(count)
{
	pthread_mutex_lock(&lock);
	out_of_order += bb_parcel_read_int32(request) != counted++;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
	return 0;
}

METHOD(await_count)
{
	int wanted = bb_parcel_read_int32(request);

	pthread_mutex_lock(&lock);
	while (counted < wanted)
		pthread_cond_wait(&changed, &lock);
	bb_parcel_write_int32(reply, out_of_order + counted - wanted);
	pthread_mutex_unlock(&lock);
	return 0;
}

METHOD(zeros)
{
	bb_parcel_set_size(reply, bb_parcel_size(reply) + bb_parcel_read_int32(request));
	return 0;
}

METHOD(throw_error)
{
	return bb_parcel_throw_service_error(reply, 7, "no %s", "luck");
}

METHOD(threads)
{
	bb_parcel_write_int32(reply, threads_started);
	return 0;
}

METHOD(references)
{
	unsigned strong;
	int r = bb_object_node_references(kept, &strong);

	bb_parcel_write_int32(reply, strong);
	return r;
}

METHOD(die)
{
	return raise(SIGKILL);
}

METHOD(stop)
{
	bb_pool_stop(process);
	return 0;
}

static int dump(struct bb_object *self UNUSED, int fd, const char *const *args)
{
	for (; *args; args++)
		dprintf(fd, "<%s>", *args);
	return 0;
}

static int shell_command(struct bb_object *self, const int fds[3], const char *const *args)
{
	if (!args[0])
		raise(SIGKILL);
	dump(self, fds[1], args);
	return 3;
}

static const struct bb_method methods[] = {
	{ PEER_ECHO, echo },
	{ PEER_WHO, who },
	{ PEER_WHO_CLEARED, who_cleared },
	{ PEER_RELAY, relay },
	{ PEER_KEEP, keep },
	{ PEER_MEET, meet },
	{ PEER_COUNT, count },
	{ PEER_COUNTED, await_count },
	{ PEER_ZEROS, zeros },
	{ PEER_THROW, throw_error },
	{ PEER_THREADS, threads },
	{ PEER_REFERENCES, references },
	{ PEER_DIE, die },
	{ PEER_STOP, stop },
	{ 0 },
};

static const struct bb_interface peer_interface = {
	.descriptor = PEER_DESCRIPTOR,
	.methods = methods,
	.dump = dump,
	.shell_command = shell_command,
};

static const struct bb_interface extension_interface = { .descriptor = PEER_EXTENSION_DESCRIPTOR };

static void on_start(void *data UNUSED)
{
	threads_started++;
}

static void on_stop(void *data UNUSED)
{
	threads_stopped++;
}

static int event_loop(void)
{
	struct pollfd device = { .fd = bb_poll_start(process), .events = POLLIN };
	int r = MIN(device.fd, 0);

	while (r == 0)
		r = poll(&device, 1, -1) < 0 ? last_error() : bb_poll_dispatch(process);
	return r == BB_CLOSED ? 0 : r;
}

/* Closing its output tells the test that the peer is ready. */
static int serve(const char *name, const char *mode)
{
	bb_auto_object struct bb_object *object = bb_object_new(&peer_interface, NULL);
	bb_auto_object struct bb_object *extension = bb_object_new(&extension_interface, NULL);
	int r;

	/* The manager would refuse to add a VINTF object that is not declared. */
	if (strcmp(mode, "lazy") != 0)
		bb_object_set_stability(extension, BB_STABILITY_VINTF);
	bb_object_refuse_fds(extension);
	bb_object_set_extension(object, extension);
	if (strcmp(mode, "manager") == 0)
		r = bb_object_request_context(object) ?: bb_process_become_manager(process, object);
	else if (strcmp(mode, "lazy") == 0)
		r = bb_service_add_lazy(process, name, object, 0)
		            ?: bb_service_add_lazy(process, PEER_SECOND_NAME, extension, 0);
	else
		r = bb_service_add(process, name, object, BB_PRIORITY_HIGH);
	close(STDOUT_FILENO);
	if (r < 0 || strcmp(mode, "poll") == 0)
		return r ?: event_loop();
	bb_pool_set_hooks(process, on_start, on_stop, NULL);
	return bb_pool_start(process) ?: bb_pool_join(process);
}

int main(int argc, char **argv)
{
	int r = argc < 3 ? -EINVAL : bb_process_open(argv[3], &process);

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (r == 0)
		r = serve(argv[1], argv[2]);
	bb_process_close(process);
	bb_object_unref(kept);
	if (r < 0)
		fprintf(stderr, "library-peer: %s\n", bb_strerror(r));
	return r < 0 || threads_started != threads_stopped;
}
