/*
 * Any worker may write to the stream, but only its owner feeds a replica. When one is far behind
 * though its socket has room, the lag is this server's doing, and writers wait for the feed. One
 * that is slow or has stopped has a full socket, and holds nobody up.
 */
#pragma once

#include "server/replication/stream/state.h"

/* For any thread, as the stream grows and while writers wait. Most calls only read the clock. */
void pacing_review(void);

/* As of the last review. */
static inline bool pacing_holds_writers(void)
{
    return replication_is(REPLICATION_OUTRUNS_FEED);
}
