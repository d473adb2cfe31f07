/* `mount -t binder`. The keeper, which has the privilege, checks the caller and mounts. */
#pragma once

#include "binderfs/seccomp/listener.h"

/* The channel on which to ask the keeper. Without one, the kernel gets all mounts. */
void mount_set_keeper(int channel);

void trapped_mount(struct trap trap, const struct seccomp_notif *notification);
void trapped_fsopen(struct trap trap, const struct seccomp_notif *notification);
