/*
 * Usage: bench-library serve | bench-library call COUNT
 * An echo service on libbinderbox, and a client that prints the microseconds that a call with 64
 * bytes takes. A program on another library can be timed beside it if it has the same usage.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <binderbox/binderbox.h>

#include "tests/bench/measure.h"

#define DESCRIPTOR "io.binderbox.IBench"
#define WORDS 16

static int echo(struct bb_object *self, struct bb_parcel *request, struct bb_parcel *reply)
{
	(void)self;
	for (int i = 0; i < WORDS; i++)
		bb_parcel_write_int32(reply, bb_parcel_read_int32(request));
	return 0;
}

static void call(void *service)
{
	struct bb_parcel *request = bb_request(service, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	for (int i = 0; i < WORDS; i++)
		bb_parcel_write_int32(request, i);
	reply = bb_call(service, 1, request);
	for (int i = 0; i < WORDS; i++)
		require(bb_parcel_read_int32(reply) == i, "get the same words back");
}

int main(int argc, char **argv)
{
	static const struct bb_method methods[] = { { 1, echo }, { 0, NULL } };
	static const struct bb_interface interface = { .descriptor = DESCRIPTOR,
		                                       .methods = methods };
	struct candidate calls = { .once = call };
	struct bb_process *process;
	struct bb_object *service;

	require(bb_process_open(NULL, &process) == 0, "open /dev/binder");
	if (argc == 2 && strcmp(argv[1], "serve") == 0)
		return bb_service_publish_and_join(process, "bench-library",
		                                   bb_object_new(&interface, NULL)) < 0;

	require(argc == 3 && bb_service_get(process, "bench-library", &service) == 0,
	        "find the service");
	calls.subject = service;
	measure(&calls, 1, 1, strtoul(argv[2], NULL, 10));
	printf("%.1f\n", calls.nanoseconds / 1e3);
	return EXIT_SUCCESS;
}
