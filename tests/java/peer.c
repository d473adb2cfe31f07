/*
 * Usage: java-peer serve|call. Both ends of check/IMixed.aidl in C; check/Mixed.java is the twin.
 */
#include <binderbox/binderbox.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "util/macro.h"

#define NAME "mixed"
#define DESCRIPTOR "check.IMixed"
enum {
	DESCRIBE = BB_FIRST_CALL,
	PRINT,
	CALL_BACK,
	FAIL
};

#define CALLBACK_DESCRIPTOR "check.ICallback"
#define CALLBACK_ASK BB_FIRST_CALL

static void describe_numbers(struct bb_parcel *request, FILE *out)
{
	fprintf(out, "%s", bb_parcel_read_bool(request) ? "true" : "false");
	fprintf(out, " %d", bb_parcel_read_byte(request));
	fprintf(out, " %x", bb_parcel_read_char(request));
	fprintf(out, " %" PRId64, bb_parcel_read_int64(request));
	fprintf(out, " %g", bb_parcel_read_float(request));
	fprintf(out, " %g", bb_parcel_read_double(request));
}

static int describe(struct bb_object *self UNUSED, struct bb_parcel *request,
                    struct bb_parcel *reply)
{
	auto_free char *text = NULL;
	size_t size, count, end;
	FILE *out = open_memstream(&text, &size);
	const char *const *words;
	const uint8_t *bytes;
	const int64_t *marks;

	if (!out)
		return -ENOMEM;
	describe_numbers(request, out);
	bytes = bb_parcel_read_byte_array(request, &count);
	for (size_t i = 0; i < count; i++)
		fprintf(out, " %d", bytes[i]);
	words = bb_parcel_read_string_array(request, &count);
	for (size_t i = 0; i < count; i++)
		fprintf(out, " <%s>", words[i] ?: "null");

	end = bb_parcel_enter_parcelable(request);
	fprintf(out, " %s", bb_parcel_read_string(request));
	marks = bb_parcel_read_int64_array(request, &count);
	for (size_t i = 0; i < count; i++)
		fprintf(out, " %" PRId64, marks[i]);
	bb_parcel_leave_parcelable(request, end);
	fprintf(out, " %d", bb_parcel_read_int32(request));

	fclose(out);
	bb_parcel_write_string(reply, text);
	return bb_parcel_check_end(request);
}

static int print(struct bb_object *self UNUSED, struct bb_parcel *request,
                 struct bb_parcel *reply UNUSED)
{
	int fd = bb_parcel_read_parcel_fd(request);

	return dprintf(fd, "%s\n", bb_parcel_read_string(request)) < 0 ? last_error() : 0;
}

static int call_back(struct bb_object *self UNUSED, struct bb_parcel *request,
                     struct bb_parcel *reply)
{
	struct bb_object *callback = bb_parcel_read_object(request);
	struct bb_parcel *question = bb_request(callback, CALLBACK_DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *answer = NULL;

	bb_parcel_write_int32(question, bb_parcel_read_int32(request));
	answer = bb_call(callback, CALLBACK_ASK, question);
	bb_parcel_write_int32(reply, bb_parcel_read_int32(answer));
	return bb_parcel_error(answer);
}

static int fail(struct bb_object *self UNUSED, struct bb_parcel *request, struct bb_parcel *reply)
{
	int code = bb_parcel_read_int32(request);
	const char *message = bb_parcel_read_string(request);

	if (code == 0)
		return bb_parcel_throw(reply, BB_EX_ILLEGAL_STATE, "%s", message);
	return bb_parcel_throw_service_error(reply, code, "%s", message);
}

static int serve(struct bb_process *process)
{
	static const struct bb_method methods[] = { { DESCRIBE, describe },
		                                    { PRINT, print },
		                                    { CALL_BACK, call_back },
		                                    { FAIL, fail },
		                                    { 0 } };
	static const struct bb_interface interface = { .descriptor = DESCRIPTOR,
		                                       .methods = methods };
	bb_auto_object struct bb_object *service = bb_object_new(&interface, NULL);

	return bb_service_publish_and_join(process, NAME, service);
}

static int call_describe(struct bb_object *service)
{
	struct bb_parcel *request = bb_request(service, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;
	size_t start;

	bb_parcel_write_bool(request, true);
	bb_parcel_write_byte(request, -3);
	bb_parcel_write_char(request, 0xfffe);
	bb_parcel_write_int64(request, INT64_MIN);
	bb_parcel_write_float(request, 1.5F);
	bb_parcel_write_double(request, -0.25);
	bb_parcel_write_byte_array(request, "\1\2\3\4\5", 5);
	bb_parcel_write_string_array(request, (const char *[]){ "é😀", "", NULL }, 3);
	/* Only two of Track's fields, as an older sender would. */
	start = bb_parcel_begin_parcelable(request);
	bb_parcel_write_string(request, "𝄞");
	bb_parcel_write_int64_array(request, (int64_t[]){ 7, INT64_C(1) << 40 }, 2);
	bb_parcel_end_parcelable(request, start);
	bb_parcel_write_int32(request, 99);
	reply = bb_call(service, DESCRIBE, request);
	puts(bb_parcel_read_string(reply));
	return bb_parcel_error(reply);
}

static int call_print(struct bb_object *service)
{
	struct bb_parcel *request = bb_request(service, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_parcel_fd(request, STDOUT_FILENO);
	bb_parcel_write_string(request, "written by the service");
	reply = bb_call(service, PRINT, request);
	return bb_parcel_error(reply);
}

static int ask(struct bb_object *self UNUSED, struct bb_parcel *request, struct bb_parcel *reply)
{
	bb_parcel_write_int32(reply, 2 * bb_parcel_read_int32(request));
	return 0;
}

static int call_call_back(struct bb_object *service)
{
	static const struct bb_method methods[] = { { CALLBACK_ASK, ask }, { 0 } };
	static const struct bb_interface interface = { .descriptor = CALLBACK_DESCRIPTOR,
		                                       .methods = methods };
	bb_auto_object struct bb_object *callback = bb_object_new(&interface, NULL);
	struct bb_parcel *request = bb_request(service, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_object(request, callback);
	bb_parcel_write_int32(request, 21);
	reply = bb_call(service, CALL_BACK, request);
	printf("called back: %d\n", bb_parcel_read_int32(reply));
	return bb_parcel_error(reply);
}

static int call_fail(struct bb_object *service, int code)
{
	struct bb_parcel *request = bb_request(service, DESCRIPTOR);
	bb_auto_parcel struct bb_parcel *reply = NULL;

	bb_parcel_write_int32(request, code);
	bb_parcel_write_string(request, "no 🚫");
	reply = bb_call(service, FAIL, request);
	if (bb_parcel_error(reply) == BB_EX_ILLEGAL_STATE)
		printf("illegal state: %s\n", bb_parcel_exception_message(reply));
	else if (bb_parcel_error(reply) == BB_EX_SERVICE_SPECIFIC)
		printf("error %d: %s\n", bb_parcel_service_error(reply),
		       bb_parcel_exception_message(reply));
	else
		return bb_parcel_error(reply);
	return 0;
}

static int call(struct bb_process *process)
{
	bb_auto_object struct bb_object *service = NULL;

	return bb_service_wait(process, NAME, -1, &service)
	               ?: call_describe(service)
	               ?: call_print(service)
	               ?: call_call_back(service) ?: call_fail(service, 0) ?: call_fail(service, 17);
}

int main(int argc, char **argv)
{
	struct bb_process *process;
	int r = bb_process_open(NULL, &process);

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (r == 0)
		r = argc > 1 && strcmp(argv[1], "serve") == 0 ? serve(process) : call(process);
	if (r < 0)
		fprintf(stderr, "java-peer: %s\n", bb_strerror(r));
	bb_process_close(process);
	return r < 0;
}
