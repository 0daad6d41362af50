/* From connecting to the primary's answer to PSYNC. */
#pragma once

#include "server/replication/replica/uplink.h"
#include "server/replication/stream/repl_backlog.h"

/* Gives where the primary's stream will begin, and whether a snapshot of that comes first. */
bool handshake(struct uplink *link, struct repl_position *start, bool *needs_snapshot);
