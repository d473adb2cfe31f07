/* A look at a trapped thread that we know nothing about yet. It may block, so it is a job. */
#pragma once

#include "binderfs/seccomp/listener.h"

/* Has a worker call `look`, or answers the trap with an error. */
void inquiry_start(struct trap trap, const struct seccomp_notif *notification, trap_handler *look);
