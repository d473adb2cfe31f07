/* A callback with a death notice: prints each change of the power service, until that dies. */
#include <stdio.h>

#include "power.h"

static int on_changed(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	bool awake = bb_parcel_read_bool(request);
	const char *reason = bb_parcel_read_string(request);

	(void)self, (void)reply;
	if (bb_parcel_error(request) == 0)
		printf("%s: %s\n", awake ? "awake" : "asleep", reason);
	return 0;
}

static void on_death(struct bb_object *power, void *process)
{
	(void)power;
	puts("the service has died");
	bb_pool_stop(process);
}

static int listen_to(struct bb_object *power)
{
	static const struct bb_method methods[] = { { LISTENER_ON_CHANGED, on_changed },
		                                    { 0, NULL } };
	static const struct bb_interface interface = { .descriptor = LISTENER_DESCRIPTOR,
		                                       .methods = methods };
	/* Our reference ends here; the service's keeps the listener alive. */
	bb_auto_object struct bb_object *listener = bb_object_new(&interface, NULL);
	struct bb_parcel *request = bb_request(power, POWER_DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_object(request, listener);
	reply = bb_call(power, POWER_SET_LISTENER, request);
	return bb_parcel_error(reply);
}

int main(void)
{
	bb_auto_object struct bb_object *power = NULL;
	struct bb_process *process;
	int r = bb_process_open(NULL, &process);

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (r == 0)
		r = bb_service_get(process, POWER_NAME, &power);
	if (r == 0)
		r = bb_object_link_to_death(power, on_death, process, NULL);
	if (r == 0)
		r = listen_to(power);
	if (r == 0) {
		puts("listening");
		r = bb_pool_join(process);
	}
	if (r < 0)
		fprintf(stderr, "power-listener: %s\n", bb_strerror(r));
	bb_process_close(process);
	return r < 0;
}
