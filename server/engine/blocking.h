/* What a command that waits for a key needs. clients/blocked.h has the rest. */
#pragma once

#include "server/clients/blocked.h"
#include "server/engine/call.h"

/* Reads a timeout in seconds, as the blocking pops take it. */
bool arg_timeout(const struct call *call, size_t index, int64_t *milliseconds);
bool arg_timeout_milliseconds(const struct call *call, size_t index, int64_t *milliseconds);

/* Inside a transaction or a script a command must answer at once. */
static inline bool blocking_is_allowed(const struct call *call)
{
    return call->origin == CALL_FROM_CLIENT;
}

/* Blocks the client in place of a reply. */
void blocking_wait(struct call *call, const struct wait *wait);

/* For the client's owner. */
void blocking_resume(struct client *client);
