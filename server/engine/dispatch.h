/* Takes a parsed request through its checks and its locks to its handler. */
#pragma once

#include "server/engine/call.h"

/* Call at the start of a batch: each command is timed from the end of the one before. */
void dispatch_begin_batch(void);
/* After a slow command the time is stale, and memory and other clients are waiting for the end. */
bool dispatch_batch_is_over(void);

/*
 * Runs a client's request, inside a batch. `call->command` is NULL if there is no such command.
 * Returns false if the client must wait, and then have the same request dispatched again.
 */
bool dispatch(struct call *call);

/* Runs a command of a transaction or a script, which holds the locks and has made every check but
 * that of the ACLs. */
void dispatch_nested(struct call *call);
