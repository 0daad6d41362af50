/* Refuses what a replica, or a primary with too few replicas, must not do. */
#pragma once

#include "server/engine/call.h"
#include "server/replication/stream/state.h"

/* Each replies with an error if it returns false. None refuses this server's own primary. */

bool replication_gate_decides(const struct call *call, uint32_t flags);

/* `flags` are the command's, or a whole transaction's. */
static inline bool replication_gate_admits(const struct call *call, uint32_t flags)
{
    return LIKELY(!replication_is(REPLICATION_IS_REPLICA | REPLICATION_LACKS_REPLICAS)) ||
           replication_gate_decides(call, flags);
}

/* Before a script runs, by the flags that it declares. */
bool replication_gate_admits_script(const struct call *call, unsigned script_flags);
bool replication_gate_admits_from_script(const struct call *call, bool has_written);
