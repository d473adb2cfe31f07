/* The write half of BINDER_WRITE_READ: the BC_ commands. */
#pragma once

#include "binderfs/core/ops.h"

/* Blocks. Runs the commands and advances write_consumed, in our copy of the argument. */
int write_commands(struct request *request);

/* Blocks. Writes `spans` and the argument to the caller, who thereby learns what has run. */
int write_report(struct request *request, const struct span *spans, size_t count);
