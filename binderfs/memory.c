#include "binderfs/memory.h"

#include <assert.h>
#include <string.h>
#include <sys/uio.h>

#include "util/macro.h"

typedef ssize_t copy_function(pid_t pid, const struct iovec *local, unsigned long local_count,
                              const struct iovec *remote, unsigned long remote_count,
                              unsigned long flags);

static size_t copy(copy_function *function, pid_t tid, const struct span *spans, size_t count)
{
	struct iovec local[MAX_SPANS], remote[MAX_SPANS];
	size_t remote_count = 0;
	uint64_t end = 0;
	ssize_t copied;

	assert(count <= MAX_SPANS);
	for (size_t i = 0; i < count; i++) {
		local[i] = (struct iovec){ spans[i].data, spans[i].size };
		/* The kernel looks up and pins the pages of each remote piece anew. */
		if (remote_count == 0 || spans[i].address != end)
			remote[remote_count++] = (struct iovec){ (void *)spans[i].address, 0 };
		remote[remote_count - 1].iov_len += spans[i].size;
		end = spans[i].address + spans[i].size;
	}
	copied = function(tid, local, count, remote, remote_count, 0);
	return MAX(copied, 0);
}

size_t memory_read(pid_t tid, const struct span *spans, size_t count)
{
	return copy(process_vm_readv, tid, spans, count);
}

size_t memory_write(pid_t tid, const struct span *spans, size_t count)
{
	return copy(process_vm_writev, tid, spans, count);
}

int memory_read_string(pid_t tid, uint64_t address, char *text, size_t size)
{
	size_t copied = memory_read(tid, &(struct span){ address, text, size }, 1);

	if (memchr(text, '\0', copied))
		return 0;
	return copied == size ? -ENAMETOOLONG : -EFAULT;
}
