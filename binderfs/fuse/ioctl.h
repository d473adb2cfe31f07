/*
 * ioctls that arrive through FUSE: those that no filter traps, and in the reduced mode all.
 * The kernel copies the argument both ways and holds the caller until we answer, but offers no
 * way to give it a descriptor.
 */
#pragma once

#include <fuse_lowlevel.h>

void fuse_ioctl_serve(fuse_req_t request, fuse_ino_t id, unsigned int command, void *address,
                      struct fuse_file_info *file, unsigned flags, const void *input,
                      size_t input_size, size_t output_size);
