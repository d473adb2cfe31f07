#include "util/snapshot.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#include "util/file.h"
#include "util/macro.h"

int snapshot_new(const void *data, size_t size)
{
	auto_close int fd = memfd_create("snapshot", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	int r = fd < 0 ? last_error() : file_write_all(fd, data, size);

	if (r < 0)
		return r;
	if (fcntl(fd, F_ADD_SEALS, F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_WRITE) < 0 ||
	    lseek(fd, 0, SEEK_SET) < 0)
		return last_error();
	return take_fd(&fd);
}

int snapshot_file(const char *path, size_t limit)
{
	/* A FIFO that has no writer reads as empty, where a plain open would wait for ever. */
	auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	auto_free char *data = NULL;
	size_t size = 0;

	if (fd < 0 || fcntl(fd, F_SETFL, 0) < 0)
		return last_error();
	return file_read_fd(fd, limit, &data, &size) ?: snapshot_new(data, size);
}

int snapshot_reopen(int fd)
{
	char path[32];
	int copy;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	copy = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	return copy < 0 ? last_error() : copy;
}
