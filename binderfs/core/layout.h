/* The rules for how objects may lie in a payload. Looks at the payload's copy only. */
#pragma once

#include "binderfs/core/payload.h"

/*
 * Checks the offsets array and the objects that it points to, and fills payload->objects. The
 * scatter-gather buffers get their places in the `extra_size` bytes after the offsets. Returns
 * the error that Linux reports for the first fault.
 */
int layout_check(struct payload *payload, uint64_t extra_size);

/* Objects are aligned to 4 bytes only, so they are copied out rather than pointed to. */
struct binder_buffer_object layout_buffer_object(const struct payload *payload,
                                                 const struct object *object);
