/* Rare states of a client or of the server that change how a command is run. */
#pragma once

#include "server/clients/client.h"
#include "server/clients/server_modes.h"
#include "server/engine/call.h"

/* While this is false, nothing else here needs to be called. */
static inline bool modes_are_set(const struct client *client)
{
    return (RELAXED_LOAD(client->modes) | RELAXED_LOAD(server_modes)) &
           ~(uint32_t)(CLIENT_NO_EVICT | CLIENT_IS_PRIMARY);
}

/* The steps of a request, in order. */

/* Returns false if the request must wait, and be dispatched again. */
bool modes_begin(const struct call *call);
/* Replies with an error if the client's state rules the command out. */
bool modes_admit(const struct call *call);
/* Runs the handler, with its locks held. Also for the commands of a transaction or a script. */
void modes_run(struct call *call);
/* The reply began at `mark`. */
void modes_finish(const struct call *call, size_t mark);

/* Leaves every mode but MULTI. */
void modes_reset(struct client *client);
