/*
 * The subcommands. Each gets the arguments from its own name on, and returns the exit status.
 */
#pragma once

#define EXIT_USAGE 2

int command_service(int argc, char **argv);
