/*
 * Keeps a write waiting, with no lock held, while memory is yet to be freed for earlier ones. Its
 * worker serves others meanwhile, so no command need do that work all at once to keep the bound.
 * A write also waits while earlier ones are yet to be sent to a replica that could take them.
 */
#pragma once

#include "server/clients/client.h"
#include "server/engine/call.h"
#include "server/replication/primary/pacing.h"
#include "server/store/eviction.h"
#include "server/store/lazyfree.h"

static inline bool write_stall_is_possible(void)
{
    return UNLIKELY(eviction_is_in_arrears() || lazyfree_is_far_behind() || pacing_holds_writers());
}

/* If so, the client is now waiting, and the request will be dispatched again. */
bool write_stall_holds_back(const struct call *call);

/* Call when the client's transaction has ended. */
static inline void write_stall_note_end(struct client *client)
{
    client->has_left_arrears = eviction_take_blame();
}
