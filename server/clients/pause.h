/* Pauses. A request that is held back stays in its client's input, to be tried again. */
#pragma once

#include "server/clients/client.h"

/* Each has a pause of its own, so CLIENT UNPAUSE cannot let writes into a failover. */
enum pause_reason {
    PAUSE_FOR_CLIENT,
    PAUSE_FOR_SHUTDOWN,
    PAUSE_FOR_FAILOVER,
    PAUSE_REASON_COUNT
};

/* CLIENT PAUSE. A second one can only make the first longer and stricter. */
void pause_for(int64_t milliseconds, bool includes_reads);
/* Until pause_end(). */
void pause_writes(enum pause_reason reason);
void pause_end(enum pause_reason reason);
bool pause_is_on(void);
/* If so, the client is now waiting. */
bool pause_holds_back(struct client *client, bool may_write);
/* For another cause. It is tried again when woken, or at this time in monotonic microseconds. */
void pause_hold_until(struct client *client, int64_t time);
/* Ends the client's wait, if it was held back. */
void pause_release(struct client *client);
size_t pause_held_client_count(void);
