/* The instance's servicemanagers, which are started again when they die, and their policy. */
#pragma once

#include "containerd-hook/keeper/helper.h"

/* Starts those that the settings ask for. Takes `policy_fd`; -1 stands for the default policy. */
int managers_start(int policy_fd, struct error *error);

/* Goes on with those that were waiting for the driver. */
void managers_advance(void);

bool managers_are_ready(void);

/* The helper of that name, running or not; or NULL. */
struct helper *managers_find(const char *name);

/* Reads the policy file again. If a manager refuses it, the old policy stays, also on a restart. */
void managers_reload(answer_fn *answered, void *context);

/* The same, with the outcome in the log. */
void managers_reload_unasked(void);

/* Starts them afresh, for changed settings. */
void managers_restart(void);

/* Ends them for good, without waiting. */
void managers_abandon(void);

void managers_describe(json_t *pids);
void managers_stop(void);
