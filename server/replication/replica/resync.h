/* A full sync: the primary's snapshot takes the place of this server's data. */
#pragma once

#include "server/replication/replica/uplink.h"
#include "server/replication/stream/repl_backlog.h"

/* The old data stays until all of the snapshot has come, and has been read through once. */
bool resync_fully(struct uplink *link, struct repl_position *start);
