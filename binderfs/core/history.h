/* What binder_logs/ remembers of the past: command counts, and the latest transactions. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "util/binder-abi.h"

#define HISTORY_LENGTH 32
#define COMMAND_NUMBERS 23 /* _IOC_NR() of every BC_ and BR_ command is below this */

/* Pids are those by which the processes know themselves. */
struct history_entry {
	uint64_t id, node_id;
	uint64_t data_size, offsets_size;
	pid_t from_pid, from_tid, to_pid, to_tid;
	uint32_t handle;
	uint32_t failure; /* a BR_ command, or 0 */
	int error;
	bool reply, oneway;
	char context[32];
};

struct history_ring {
	struct history_entry entries[HISTORY_LENGTH];
	uint64_t count;
};

struct history {
	struct history_ring all, failed;
	uint64_t commands[COMMAND_NUMBERS], returns[COMMAND_NUMBERS];
};

static inline void history_add(struct history *history, const struct history_entry *entry)
{
	history->all.entries[history->all.count++ % HISTORY_LENGTH] = *entry;
	if (entry->failure)
		history->failed.entries[history->failed.count++ % HISTORY_LENGTH] = *entry;
}
