#include "tests/conformance/raw/client.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "util/macro.h"

int raw_open(const char *path, int flags, size_t map_size)
{
	auto_close int fd = open(path, O_RDWR | O_CLOEXEC | flags);

	if (fd < 0)
		return last_error();
	if (mmap(NULL, map_size, PROT_READ, MAP_PRIVATE | MAP_NORESERVE, fd, 0) == MAP_FAILED)
		return last_error();
	return take_fd(&fd);
}

int raw_become_manager(int fd, uint32_t flags)
{
	struct flat_binder_object node = { .flags = flags };

	return TEMP_FAILURE_RETRY(ioctl(fd, BINDER_SET_CONTEXT_MGR_EXT, &node)) < 0 ? last_error()
	                                                                            : 0;
}

static int exchange(struct raw_thread *thread, size_t read_size)
{
	struct raw_commands *out = &thread->out;
	struct binder_write_read io = {
		.write_size = out->size,
		.write_buffer = raw_address(out->bytes),
		.read_size = read_size,
		.read_buffer = raw_address(thread->in),
	};
	int r;

	while ((r = ioctl(thread->fd, BINDER_WRITE_READ, &io) < 0 ? last_error() : 0) == -EINTR)
		thread->interruptions++;

	out->size -= io.write_consumed;
	memmove(out->bytes, out->bytes + io.write_consumed, out->size);
	if (read_size > 0) {
		thread->in_size = io.read_consumed;
		thread->in_position = 0;
	}
	return r;
}

int raw_flush(struct raw_thread *thread)
{
	return exchange(thread, 0);
}

int raw_next(struct raw_thread *thread, struct raw_return *out)
{
	do {
		size_t length;

		while (thread->in_position == thread->in_size) {
			int r = exchange(thread, sizeof(thread->in));

			if (r < 0)
				return r;
		}
		length = raw_parse(thread->in + thread->in_position,
		                   thread->in_size - thread->in_position, out);
		if (length == 0)
			return -EPROTO;
		thread->in_position += length;
	} while (out->code == BR_NOOP);
	return 0;
}

int raw_next_event(struct raw_thread *thread, struct raw_return *out)
{
	for (;;) {
		int r = raw_next(thread, out);

		if (r < 0)
			return r;
		switch (out->code) {
		case BR_INCREFS:
			raw_put(&thread->out, BC_INCREFS_DONE, &out->node);
			break;
		case BR_ACQUIRE:
			raw_put(&thread->out, BC_ACQUIRE_DONE, &out->node);
			break;
		case BR_RELEASE:
		case BR_DECREFS:
		case BR_SPAWN_LOOPER:
			break;
		default:
			return 0;
		}
		/*
		 * A process that sends many nodes gets more of these than `out` can answer at once.
		 */
		if (thread->out.size > sizeof(thread->out.bytes) / 2 && (r = raw_flush(thread)) < 0)
			return r;
	}
}

int raw_transact(struct raw_thread *thread, uint32_t command,
                 const struct binder_transaction_data_sg *transaction, struct raw_return *outcome)
{
	bool is_call = (command == BC_TRANSACTION || command == BC_TRANSACTION_SG) &&
	               !(transaction->transaction_data.flags & TF_ONE_WAY);
	int r;

	raw_put(&thread->out, command, transaction);
	r = raw_next_event(thread, outcome);
	if (r == 0 && is_call && outcome->code == BR_TRANSACTION_COMPLETE)
		r = raw_next_event(thread, outcome);
	return r;
}

void raw_free(struct raw_thread *thread, const struct raw_return *received)
{
	raw_put(&thread->out, BC_FREE_BUFFER, &received->transaction.data.ptr.buffer);
}
