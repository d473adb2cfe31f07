/*
 * Binder's commands, returns and objects as bytes. Nothing here makes a system call, and nothing
 * comes from libbinderbox: a test built on it sees the driver alone. Overfilling a buffer is a
 * fault of the test, and aborts.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/binder-abi.h"

static inline uint64_t raw_address(const void *pointer)
{
	return (uintptr_t)pointer;
}

static inline void *raw_pointer(uint64_t address)
{
	return (void *)(uintptr_t)address;
}

/* A write buffer. */
struct raw_commands {
	size_t size;
	uint8_t bytes[1024];
};

/* Appends a command. The code says how many bytes of the argument belong to it. */
void raw_put(struct raw_commands *commands, uint32_t code, const void *argument);

/* Appends a command whose argument is up to two numbers: handles, pointers or cookies. */
void raw_put_numbers(struct raw_commands *commands, uint32_t code, uint64_t first, uint64_t second);

/* One item of a read buffer. */
struct raw_return {
	uint32_t code;
	union {
		struct binder_transaction_data transaction;
		struct binder_transaction_data_secctx with_context;
		struct binder_ptr_cookie node;
		struct binder_frozen_notice frozen;
		binder_uintptr_t cookie;
	};
};

/* Decodes the first return in `bytes`. Returns its length, or 0 if there is no whole one. */
size_t raw_parse(const void *bytes, size_t size, struct raw_return *out);

/* The name of a return without its BR_, or NULL if Linux never sends it. */
const char *raw_return_name(uint32_t code);

/* Whether this return hands over a buffer that has to be freed. */
bool raw_has_buffer(uint32_t code);

union raw_object {
	struct binder_object_header header;
	struct flat_binder_object flat;
	struct binder_fd_object file;
	struct binder_buffer_object buffer;
	struct binder_fd_array_object array;
};

union raw_object raw_node(uint32_t type, uint64_t pointer, uint64_t cookie, uint32_t flags);
union raw_object raw_handle(uint32_t type, uint32_t handle);
union raw_object raw_file(int fd);
union raw_object raw_buffer(const void *bytes, uint64_t size);

/* In these two, `parent` is the index of a buffer among the parcel's objects. */
union raw_object raw_child_buffer(const void *bytes, uint64_t size, uint64_t parent,
                                  uint64_t parent_offset);
union raw_object raw_fd_array(uint64_t count, uint64_t parent, uint64_t parent_offset);

size_t raw_object_size(uint32_t type);

/* The payload of a transaction that carries objects. Starts as zeroes. */
struct raw_parcel {
	size_t size;
	size_t object_count;
	uint64_t buffers_size;
	binder_size_t offsets[64];
	uint8_t data[2048];
};

/* Appends bytes, padded to a multiple of four. */
void raw_add_bytes(struct raw_parcel *parcel, const void *bytes, size_t size);
void raw_add_object(struct raw_parcel *parcel, union raw_object object);

/*
 * The argument of BC_TRANSACTION, BC_REPLY and their _SG forms. It points into the parcel, which
 * must live until the command has been consumed. The parcel may be NULL.
 */
struct binder_transaction_data_sg raw_transaction(uint32_t handle, uint32_t code, uint32_t flags,
                                                  const struct raw_parcel *parcel);
