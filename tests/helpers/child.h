/* For test programs that are made of several processes. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

_Noreturn void give_up(const char *what);

/* Ends the process, saying "failed to WHAT", unless `condition` holds. */
static inline void require(bool condition, const char *what)
{
	if (!condition)
		give_up(what);
}

/* Like fork(), for a child that dies with us. End it with _exit(): leak checks fail after a fork.
 */
pid_t fork_child(void);

/* Waits for the child, which must exit with status 0. */
void await_child(pid_t pid);
void end_child(pid_t pid);

/* One process passes the gate once for each time that another has opened it. */
struct gate {
	int fds[2];
};

struct gate gate_new(void);
void gate_open(struct gate gate);
void gate_pass(struct gate gate);
