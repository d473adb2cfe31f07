/* The full mode: ioctls that arrive as seccomp notifications. */
#pragma once

#include "binderfs/seccomp/listener.h"

/* Serves the ioctl if its file is a device that the caller opened, else lets the kernel. */
void trapped_ioctl(struct trap trap, const struct seccomp_notif *notification);
