/* What binderfsd does for `binderbox stat`, `metrics` and `trace`. */
#pragma once

#include "util/channel.h"

/* Starts counting. */
void observe_init(void);

/* Gives traces their last events. */
void observe_finish(void);

/* The control requests of the same names. */
int observe_stat(struct message *request, struct message *answer, struct error *error);
int observe_metrics(struct message *request, struct message *answer, struct error *error);
int observe_trace(struct message *request, struct message *answer, struct error *error);
