/* `mount -t binder` inside an instance of the user backend. */
#pragma once

#include "util/channel.h"

#define MOUNTER_QUOTA "mounts"

/* Serves binderfsd's `mount` request. The answer goes to the socket that came with it. */
void mounter_serve(struct message *request);

void mounter_stop(void);
