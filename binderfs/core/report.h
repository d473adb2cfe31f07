/*
 * The text of binder_logs/, in the layout that Android's tools parse. It covers one instance,
 * and shows each process and thread under the id by which it knows itself.
 */
#pragma once

#include <stdio.h>

#include "binderfs/core/driver.h"

void report_state(FILE *out, struct driver *driver);
void report_stats(FILE *out, struct driver *driver);
void report_transactions(FILE *out, struct driver *driver);
void report_transaction_log(FILE *out, struct driver *driver);
void report_failed_transaction_log(FILE *out, struct driver *driver);

/* binder_logs/proc/PID. */
void report_pid(FILE *out, struct driver *driver, pid_t pid);
