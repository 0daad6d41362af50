/*
 * For a command that must wait on another server. Its handler leaves the waiting to a thread, and
 * returns with no reply. The request stays in the client's input, and is dispatched again when the
 * thread is done, so both halves run as any command does: admitted, locked and announced.
 */
#pragma once

#include "server/engine/call.h"

/* A part of the command's own state, which its handler finds again in `client->deferral`. */
struct deferral {
    /* On the thread. It may use neither the store nor the client. */
    void (*work)(struct deferral *deferral);
    /* On the client's owner, once the request is over, however it ended. `work` may be running. */
    void (*end)(struct deferral *deferral);
    /* On either, last of all. */
    void (*destroy)(struct deferral *deferral);
    size_t bytes; /* that it counts for in its client's memory */

    int alarm; /* a descriptor that becomes readable when `work` should give up */
    _Atomic bool is_working;
    _Atomic unsigned references;
    uint64_t client_id;
    uint64_t ticks; /* that the handler has run for */
};

/*
 * Only for CALL_FROM_CLIENT, and may be repeated in the second half. If no thread can be had, it
 * replies with an error and ends the deferral.
 */
void deferral_start(const struct call *call, struct deferral *deferral);
/* Does nothing if the client has none. */
void deferral_end(struct client *client);

/* Waits for the threads, once every client has gone. */
void deferrals_finish(void);
