/* Copies from and to the memory of thread `tid`. All of these may block for ever. */
#pragma once

#include "binderfs/core/ops.h"

/* Both return how many bytes they copied before the first fault. */
size_t memory_read(pid_t tid, const struct span *spans, size_t count);
size_t memory_write(pid_t tid, const struct span *spans, size_t count);

/* Returns -EFAULT, or -ENAMETOOLONG if the string does not end within `size` bytes. */
int memory_read_string(pid_t tid, uint64_t address, char *text, size_t size);
