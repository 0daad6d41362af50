/* MULTI to EXEC. */
#pragma once

#include "server/commands/core/call.h"

/* Returns false, having replied with an error, if memory ran out. */
bool transaction_queue(const struct call *call);
/* A call was refused with the error at `mark`, so any transaction must not run. */
void transaction_refuse(const struct call *call, size_t mark);
bool transaction_may_write(const struct client *client);
/* Forgets the queued commands, if any, and the watched keys. */
void transaction_discard(struct client *client);
