/* Open files, and the FUSE operations on them. */
#pragma once

#include "binderfs/fuse/filesystem.h"

struct handle {
	struct list link;
	struct entry *entry;
	uint64_t node_id;
	struct client *client; /* a device */
	struct account *payer; /* any other file */
	char *text;            /* as it was when the file was opened */
	size_t size;
};

static inline struct handle *handle_of(const struct fuse_file_info *file)
{
	return (struct handle *)(uintptr_t)file->fh;
}

void handle_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file);
void handle_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                 struct fuse_file_info *file);
void handle_refuse_write(fuse_req_t request, fuse_ino_t id, const char *data, size_t size,
                         off_t offset, struct fuse_file_info *file);
void handle_poll(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file,
                 struct fuse_pollhandle *pollers);
void handle_flush(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file);
void handle_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file);

void handle_close_all(struct filesystem *filesystem);
