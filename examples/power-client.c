/* Usage: power-client [wake|sleep REASON]. Changes the state if asked to, and prints it. */
#include <stdio.h>
#include <string.h>

#include "power.h"

static int set_awake(struct bb_object *power, bool awake, const char *reason)
{
	struct bb_parcel *request = bb_request(power, POWER_DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_bool(request, awake);
	bb_parcel_write_string(request, reason);
	reply = bb_call(power, POWER_SET_AWAKE, request);
	if (bb_is_exception(bb_parcel_error(reply)))
		fprintf(stderr, "power-client: refused: %s\n", bb_parcel_exception_message(reply));
	return bb_parcel_error(reply);
}

static int print_state(struct bb_object *power)
{
	bb_auto_parcel struct bb_parcel *reply =
		bb_call(power, POWER_IS_AWAKE, bb_request(power, POWER_DESCRIPTOR));
	bool awake = bb_parcel_read_bool(reply);

	/* One check covers the request, the call, an exception and the reads. */
	if (bb_parcel_error(reply) == 0)
		puts(awake ? "awake" : "asleep");
	return bb_parcel_error(reply);
}

int main(int argc, char **argv)
{
	bb_auto_object struct bb_object *power = NULL;
	struct bb_process *process;
	int r;

	if (argc != 1 &&
	    (argc != 3 || (strcmp(argv[1], "wake") != 0 && strcmp(argv[1], "sleep") != 0))) {
		fputs("Usage: power-client [wake|sleep REASON]\n", stderr);
		return 2;
	}
	r = bb_process_open(NULL, &process);
	if (r == 0)
		r = bb_service_get(process, POWER_NAME, &power);
	if (r == 0 && argc == 3)
		r = set_awake(power, strcmp(argv[1], "wake") == 0, argv[2]);
	if (r == 0)
		r = print_state(power);
	if (r < 0)
		fprintf(stderr, "power-client: %s\n", bb_strerror(r));
	bb_process_close(process);
	return r < 0;
}
