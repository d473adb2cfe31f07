/* Messages on standard error, for programs. Libraries return errors instead. */
#pragma once

#include "util/macro.h"

/*
 * Writes "PROGRAM: message" as one line in one write, so that processes can share a log. The
 * message passes through text_escape(): no argument can break the line or steer a terminal.
 */
void log_line(const char *format, ...) PRINTF_LIKE(1);
