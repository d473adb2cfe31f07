/*
 * The instance's log. The keeper's standard error, which the helpers inherit, is a pipe that is
 * copied to a file of bounded size. A writer never waits: a line that finds the pipe full is lost.
 */
#pragma once

#include <stddef.h>

int logfile_open(void);

/* STATE_LOG and STATE_OLD_LOG together stay within `bytes`. */
void logfile_set_limit(size_t bytes);

/* Copies what is in the pipe. */
void logfile_drain(void);

/* Copies the log so far, and all that follows, to the pipe `fd`, which this takes. */
void logfile_follow(int fd);

/* The latest line, or "". It is valid until the next call of anything here. */
const char *logfile_last_line(void);
