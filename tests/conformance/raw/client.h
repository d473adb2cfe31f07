/*
 * The least binder client: enough to call and to serve from test programs, with the system calls
 * that Android's libbinder makes. Functions return 0 or a negative errno, and retry after EINTR.
 */
#pragma once

#include "tests/conformance/raw/wire.h"

/* Opens and maps a device. Returns the descriptor; the mapping stays until the process ends. */
int raw_open(const char *path, int flags, size_t map_size);

/* Makes the process handle 0, with FLAT_BINDER_FLAG_* for its node. */
int raw_become_manager(int fd, uint32_t flags);

/* One thread's dialogue with the driver. Set `fd` and zero the rest; queue commands in `out`. */
struct raw_thread {
	int fd;
	struct raw_commands out;
	uint8_t in[256];
	size_t in_size;
	size_t in_position;
	uint64_t interruptions; /* how often the driver gave EINTR */
};

/* Sends the queued commands without reading. Those behind a failed transaction stay queued. */
int raw_flush(struct raw_thread *thread);

/* Takes the next return other than BR_NOOP. If none is at hand, sends the queue and reads. */
int raw_next(struct raw_thread *thread, struct raw_return *out);

/*
 * Like raw_next, but acknowledges or drops the returns that concern reference counts and loopers.
 */
int raw_next_event(struct raw_thread *thread, struct raw_return *out);

/*
 * Sends a BC_TRANSACTION, BC_REPLY or one of their _SG forms, and waits for what ends it: an
 * error return, the BR_REPLY of a call (whose buffer the caller frees), else the completion.
 */
int raw_transact(struct raw_thread *thread, uint32_t command,
                 const struct binder_transaction_data_sg *transaction, struct raw_return *outcome);

/* Queues BC_FREE_BUFFER for a received transaction or reply. */
void raw_free(struct raw_thread *thread, const struct raw_return *received);
