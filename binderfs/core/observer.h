/*
 * How the core tells of transactions, for counters and traces. An observer must not block, and
 * changes nothing but observations. Each transaction that was sent gets its last word from
 * read() if it is oneway or a reply, from sent() if that answers it, or else from lost().
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/binder-abi.h"

struct request;
struct transaction;

/* The observer's own part of a transaction. It starts zeroed. */
struct observation {
	uint64_t sent_at, node_id;
	struct traced_call *traced;
	int error;
};

struct attempt {
	uint64_t id;
	const struct request *request;
	const struct binder_transaction_data *source;
	const struct payload *payload;
	bool is_reply;
	struct node *target;          /* NULL for a reply, and for a bad or dead handle */
	struct transaction *answered; /* the call that a reply is for, if there is one */

	struct observation *observation; /* the new transaction's; NULL if it was refused */
	uint32_t failure;                /* then the BR_ command, */
	int error;                       /* and the cause or 0 */
};

struct observer {
	/* A thread has tried to send. If a reply was refused, lost() follows for its call. */
	void (*sent)(const struct attempt *attempt);
	/* `reader` has got the transaction, which still has its buffer. */
	void (*read)(struct transaction *transaction, const struct request *reader);
	/* `failure` is a BR_ command, or 0 for a oneway call that a newer one has replaced. */
	void (*lost)(struct transaction *transaction, uint32_t failure);
};
