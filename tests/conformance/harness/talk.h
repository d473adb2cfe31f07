/*
 * What actors say to the driver, and what they must hear.
 *
 * What one BINDER_WRITE_READ returned is compared as text: the names of the returns without BR_
 * and without the leading NOOP, or the name of the errno. TRANSACTION_COMPLETE is shortened to
 * COMPLETE, and pointers and cookies follow in brackets: "INCREFS(1) ACQUIRE(1) COMPLETE".
 */
#pragma once

#include "tests/conformance/harness/actor.h"

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define READ_SIZE 1024

/* Clients */

/* By default a client does not block, so that "nothing to read" can be asserted: "EAGAIN". */
struct client_options {
	bool blocking;
	bool unmapped;
	size_t map_size;    /* 1 MiB if 0 */
	uid_t uid;          /* taken before the device is opened, unless 0 */
	const char *device; /* the stage's if NULL */
	uint32_t flags;     /* of a manager's node */
};

#define new_client(...) open_binder_with(new_process(), (struct client_options){ __VA_ARGS__ })
#define open_binder(actor, ...) open_binder_with(actor, (struct client_options){ __VA_ARGS__ })
#define new_manager(...) new_manager_with((struct client_options){ __VA_ARGS__ })

struct actor *open_binder_with(struct actor *actor, struct client_options options);
struct actor *new_manager_with(struct client_options options);

/* Another thread on the same open binder, already known to the driver. */
struct actor *new_binder_thread(struct actor *sibling);

/* An ioctl on the actor's binder with an argument in shared memory: 0 or a negative errno. */
int control(struct actor *actor, uint32_t request, void *argument);
int control_number(struct actor *actor, uint32_t request, uint32_t number);
int freeze(struct actor *actor, pid_t pid, bool enable, uint32_t timeout_ms);

/* Returns once the driver has finished with every binder that the process had open. */
void await_release(pid_t pid);
void kill_client(struct actor *actor);

/* Returns once the actor sleeps in the call that it was asked for. Fails if that call returns. */
void await_blocked(struct actor *actor);

/* Writing. What queues a command returns its actor, so that macros name that only once. */

/* command(actor, BC_ACQUIRE, handle): writes a command with up to two numbers as its argument. */
#define command(actor, ...) must(try_command(actor, __VA_ARGS__))
#define try_command(actor, ...) flush(queue(actor, __VA_ARGS__))
#define queue(actor, ...) queue_numbers(actor, (const uint64_t[3]){ __VA_ARGS__ })

struct actor *queue_numbers(struct actor *actor, const uint64_t *code_and_numbers);

/* Writes what is queued, without reading. Returns 0 or a negative errno. */
int flush(struct actor *actor);

/* The cookie that goes with a node's pointer. It needs all 64 bits. */
#define COOKIE(pointer) (0xc00c1e0000000000 ^ (pointer))

#define node(pointer) flagged_node(pointer, 0)
#define flagged_node(pointer, flags) raw_node(BINDER_TYPE_BINDER, pointer, COOKIE(pointer), flags)
#define weak_node(pointer) raw_node(BINDER_TYPE_WEAK_BINDER, pointer, COOKIE(pointer), 0)
#define ref(handle) raw_handle(BINDER_TYPE_HANDLE, handle)
#define weak_ref(handle) raw_handle(BINDER_TYPE_WEAK_HANDLE, handle)

/* A payload is either objects, written with(node(1), raw_file(fd)), or `size` bytes of pattern. */
struct message {
	uint32_t handle;
	uint32_t code;
	uint32_t flags;
	size_t size;
	const union raw_object *objects; /* ended by type 0 */
};

#define with(...) .objects = ((const union raw_object[]){ __VA_ARGS__, { { 0 } } })

/* Shared bytes that depend on the seed. A message's pattern has its code as the seed. */
void *pattern(size_t size, uint32_t seed);

/* A message as a command's argument, for cases that spoil it before they queue it. */
#define compose(...) compose_message((struct message){ __VA_ARGS__ })
struct binder_transaction_data_sg compose_message(struct message message);

/*
 * These write at once, in the _SG form if there are buffers. queue_call waits for the next write.
 */
#define call(actor, to, ...) must(flush(queue_call(actor, to, __VA_ARGS__)))
#define oneway(actor, to, ...) call(actor, to, .flags = TF_ONE_WAY, __VA_ARGS__)
#define reply(actor, ...) must(flush(queue_reply(actor, __VA_ARGS__)))
#define queue_call(actor, to, ...) \
	queue_transaction(actor, BC_TRANSACTION, compose(.handle = (to), __VA_ARGS__))
#define queue_reply(actor, ...) queue_transaction(actor, BC_REPLY, compose(__VA_ARGS__))

struct actor *queue_transaction(struct actor *actor, uint32_t code,
                                struct binder_transaction_data_sg sg);

/* Reading */

/* What one read returned. The fields after `text` describe its transaction or reply, if any. */
struct heard {
	const char *text;
	struct raw_return returns[READ_SIZE / 16];
	size_t count;

	struct actor *actor;
	struct binder_transaction_data header;
	uint64_t buffer;
	uint64_t context; /* the address of the sender's label */
	uint8_t *data;    /* copies, made at the time of the read */
	binder_size_t *offsets;
};

/* Writes what is queued and reads; or collects the read that start_read began. */
#define expect(actor, wanted) (mark(), expect_text(actor, wanted))
struct heard *expect_text(struct actor *actor, const char *wanted);
struct heard *hear(struct actor *actor);

struct actor *start_read(struct actor *actor, size_t size);

/* start_read, then await_blocked. */
#define block_in_read(actor) (mark(), await_blocked(start_read(actor, READ_SIZE)))

union raw_object object_of(const struct heard *heard, size_t index);
void free_buffer(const struct heard *heard);

/* Fetches, and so resets, the thread's extended error. `error` is a negative errno, or 0. */
#define expect_extended_error(actor, code, error) (mark(), check_extended_error(actor, code, error))
void check_extended_error(struct actor *actor, uint32_t code, int error);

/* The transaction just written has been refused for this reason. */
#define expect_failure(thread, error) \
	check_extended_error(expect(thread, "FAILED_REPLY")->actor, BR_FAILED_REPLY, error)

/* Whole exchanges, for setting the scene. They need threads with nothing else to read. */

/* A call and its empty reply, with both buffers freed. Returns what the server heard. */
#define round_trip(client, handle, server) (mark(), make_round_trip(client, handle, server))
struct heard *make_round_trip(struct actor *client, uint32_t handle, struct actor *server);

/*
 * Sends a new node to the manager, which keeps one strong and one weak count. Returns the handle.
 */
#define publish(owner, object, manager) (mark(), publish_node(owner, object, manager))
uint32_t publish_node(struct actor *owner, union raw_object object, struct actor *manager);

/* The manager hands one of its refs to a client, which keeps it likewise. Returns the handle. */
#define look_up(client, manager, handle) (mark(), look_up_ref(client, manager, handle))
uint32_t look_up_ref(struct actor *client, struct actor *manager, uint32_t handle);
