/* The FUSE operations on names and attributes. The kernel has checked permissions already. */
#pragma once

#include <fuse_lowlevel.h>

void names_lookup(fuse_req_t request, fuse_ino_t parent, const char *name);
void names_forget(fuse_req_t request, fuse_ino_t id, uint64_t lookups);
void names_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *file);
void names_setattr(fuse_req_t request, fuse_ino_t id, struct stat *values, int which,
                   struct fuse_file_info *file);
void names_readdir(fuse_req_t request, fuse_ino_t id, size_t size, off_t position,
                   struct fuse_file_info *file);
void names_unlink(fuse_req_t request, fuse_ino_t parent, const char *name);
void names_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                  const char *new_name, unsigned int flags);

/* With the errors that Linux's binderfs gives, in place of ENOSYS. */
void names_refuse_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                         struct fuse_file_info *file);
void names_refuse_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                        dev_t device);
void names_refuse_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode);
void names_refuse_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name);
void names_refuse_symlink(fuse_req_t request, const char *target, fuse_ino_t parent,
                          const char *name);
void names_refuse_link(fuse_req_t request, fuse_ino_t id, fuse_ino_t parent, const char *name);
