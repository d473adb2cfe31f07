/*
 * A power manager: anyone may ask whether the device is awake, but only the system may change it.
 */
#include <pthread.h>
#include <stdio.h>

#include "power.h"

#define FIRST_APP_UID 10000

/* Calls arrive on several threads. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool awake = true;
static struct bb_object *listener;

static int is_awake(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	(void)self, (void)request;
	pthread_mutex_lock(&lock);
	bb_parcel_write_bool(reply, awake);
	pthread_mutex_unlock(&lock);
	return 0;
}

static int set_awake(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	bool wanted = bb_parcel_read_bool(request);
	const char *reason = bb_parcel_read_string(request);

	(void)self;
	if (bb_parcel_error(request) < 0)
		return bb_parcel_error(request);
	if (bb_calling_uid() >= FIRST_APP_UID)
		return bb_parcel_throw(reply, BB_EX_SECURITY, "uid %u is an app", bb_calling_uid());

	pthread_mutex_lock(&lock);
	awake = wanted;
	if (listener) {
		struct bb_parcel *event = bb_request(listener, LISTENER_DESCRIPTOR);

		bb_parcel_write_bool(event, awake);
		bb_parcel_write_string(event, reason);
		bb_send(listener, LISTENER_ON_CHANGED, event); /* oneway: no client can stall us */
	}
	pthread_mutex_unlock(&lock);
	return 0;
}

static int set_listener(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	struct bb_object *object = bb_parcel_read_object(request);

	(void)self, (void)reply;
	if (!object)
		return bb_parcel_error(request);
	pthread_mutex_lock(&lock);
	bb_object_unref(listener);
	listener = bb_object_ref(object);
	pthread_mutex_unlock(&lock);
	return 0;
}

static const struct bb_method methods[] = {
	{ POWER_IS_AWAKE, is_awake },
	{ POWER_SET_AWAKE, set_awake },
	{ POWER_SET_LISTENER, set_listener },
	{ 0, NULL },
};

int main(void)
{
	static const struct bb_interface interface = { .descriptor = POWER_DESCRIPTOR,
		                                       .methods = methods };
	bb_auto_object struct bb_object *power = bb_object_new(&interface, NULL);
	struct bb_process *process;
	int r = bb_process_open(NULL, &process);

	if (r == 0)
		r = bb_service_publish_and_join(process, POWER_NAME, power);
	if (r < 0)
		fprintf(stderr, "power-service: %s\n", bb_strerror(r));
	bb_process_close(process);
	return r < 0;
}
