/* CLIENT PAUSE. A request that is held back stays in its client's input, to be tried again. */
#pragma once

#include "server/clients/client.h"

/* A second pause can only make the first longer and stricter. */
void pause_for(int64_t milliseconds, bool includes_reads);
void pause_end(void);
bool pause_is_on(void);
/* If so, the client is now waiting. */
bool pause_holds_back(struct client *client, bool may_write);
/* For another cause. It is tried again when woken, or at this time in monotonic microseconds. */
void pause_hold_until(struct client *client, int64_t time);
/* Ends the client's wait, if it was held back. */
void pause_release(struct client *client);
size_t pause_held_client_count(void);
