#include "util/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "util/macro.h"

int file_read_fd(int fd, size_t limit, char **data, size_t *size)
{
	auto_free char *buffer = NULL;
	size_t used = 0, capacity = 0;
	struct stat status;

	if (fstat(fd, &status) < 0)
		return last_error();
	if (S_ISREG(status.st_mode) && (unsigned long long)status.st_size > limit)
		return -EFBIG;

	for (;;) {
		ssize_t count;

		if (used == capacity) {
			char *grown;

			capacity = MAX(capacity * 2, (size_t)MAX(status.st_size + 1, 4000));
			grown = realloc(buffer, capacity + 1);
			if (!grown)
				return -ENOMEM;
			buffer = grown;
		}
		count = TEMP_FAILURE_RETRY(read(fd, buffer + used, capacity - used));
		if (count < 0)
			return last_error();
		if (count == 0)
			break;
		used += count;
		if (used > limit)
			return -EFBIG;
	}

	buffer[used] = '\0';
	*data = take_ptr(buffer);
	if (size)
		*size = used;
	return 0;
}

int file_read(int dir_fd, const char *path, size_t limit, char **data, size_t *size)
{
	auto_close int fd = openat(dir_fd, path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

	if (fd < 0)
		return last_error();
	return file_read_fd(fd, limit, data, size);
}

int file_write_all(int fd, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t count =
			TEMP_FAILURE_RETRY(write(fd, (const char *)data + done, size - done));

		if (count < 0)
			return last_error();
		done += count;
	}
	return 0;
}

static int copy_attributes(int fd, const char *from, mode_t fallback_mode)
{
	struct stat old;

	if (stat(from, &old) < 0)
		return fchmod(fd, fallback_mode) < 0 ? last_error() : 0;
	if (fchown(fd, old.st_uid, old.st_gid) < 0 && errno != EPERM && errno != EINVAL)
		return last_error();
	return fchmod(fd, old.st_mode & 07777) < 0 ? last_error() : 0;
}

int file_replace(const char *path, const void *data, size_t size, mode_t mode)
{
	auto_free char *temporary = NULL;
	auto_close int fd = -1;
	int r;

	if (asprintf(&temporary, "%s.XXXXXX", path) < 0) {
		temporary = NULL;
		return -ENOMEM;
	}
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return last_error();

	r = copy_attributes(fd, path, mode);
	if (r == 0)
		r = file_write_all(fd, data, size);
	if (r == 0 && rename(temporary, path) < 0)
		r = last_error();
	if (r < 0)
		unlink(temporary);
	return r;
}
