/* BINDER_FREEZE and BINDER_GET_FROZEN_INFO. Their pids are those that the caller sees. */
#pragma once

struct process;
struct request;

/* May return REQUEST_WAITS, and is then called again. */
int freeze_run(struct request *request);
int freeze_get_info(struct request *request);

/* A frozen process has finished its last transaction, which a BINDER_FREEZE may wait for. */
void freeze_process_fell_idle(struct process *process);

/* Undoes the half-done freezing of a request that ends while it waits. */
void freeze_cancel(struct request *request);
