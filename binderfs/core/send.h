/* BC_TRANSACTION and BC_REPLY, with or without scatter-gather buffers. */
#pragma once

#include <stdbool.h>

#include "util/binder-abi.h"

struct request;

/* Blocks. Returns 0, or CALLER_GONE with nothing done; a failure reaches the thread as work. */
int send_transaction(struct request *request, const struct binder_transaction_data_sg *source,
                     bool is_reply);
