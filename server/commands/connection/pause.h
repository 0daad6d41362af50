/* CLIENT PAUSE. A request that is held back stays in its client's input, to be tried again. */
#pragma once

#include "server/commands/core/call.h"

bool pause_is_on(void);
/* If so, the client is now waiting. */
bool pause_holds_back(const struct call *call);
/* Ends the client's wait, if it was held back. */
void pause_release(struct client *client);
size_t pause_held_client_count(void);
