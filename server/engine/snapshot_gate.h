/* Refuses the commands that must wait for a load, or for a save that works. */
#pragma once

#include "server/engine/call.h"
#include "server/snapshot/condition.h"

bool snapshot_gate_decides(const struct call *call, uint32_t flags);

/* `flags` are the command's, or a whole transaction's. Replies with an error if it returns false.
 */
static inline bool snapshot_gate_admits(const struct call *call, uint32_t flags)
{
    return LIKELY(RELAXED_LOAD(snapshot_condition) == SNAPSHOT_FINE) ||
           snapshot_gate_decides(call, flags);
}
