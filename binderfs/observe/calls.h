/* Follows each call from its sending to its end, for the counters and for traces. */
#pragma once

#include <jansson.h>

#include "binderfs/core/observer.h"

extern const struct observer call_observer;

/* The counters, as a new object; NULL without memory. */
json_t *calls_report(void);
