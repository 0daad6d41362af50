/*
 * Commands that wait for a key. The thread whose command fills the key serves the waiting clients,
 * oldest first, before it unlocks: so no one can take an element ahead of them.
 */
#pragma once

#include "server/commands/core/call.h"
#include "server/commands/core/client.h"

struct wait {
    size_t first_key, key_count;    /* among the arguments */
    int64_t timeout;                /* in milliseconds; 0 for none */
    const struct object_type *type; /* it is served only from a value of this type... */
    bool hears_of_loss;             /* ...unless it wants to know when there is no longer one */
    bool writes_another_key;        /* as BLMOVE does; then it must wait for just one */

    /*
     * Runs on any thread, with a copy of the call and the key's stripe. Either replies and returns
     * true, or returns false to go on waiting. `item` is NULL if the key holds no such value.
     */
    bool (*serve)(struct call *call, const struct key *key, struct item *item, void *state);
    void (*reply_to_timeout)(struct reply *reply); /* NULL for a null array */
    void *state; /* from memory_alloc(), or NULL; freed when the wait ends */
};

/* Reads a timeout in seconds, as the blocking pops take it. */
bool arg_timeout(const struct call *call, size_t index, int64_t *milliseconds);
bool arg_timeout_milliseconds(const struct call *call, size_t index, int64_t *milliseconds);

/* Inside a transaction or a script a command must answer at once. */
static inline bool blocking_is_allowed(const struct call *call)
{
    return call->origin == CALL_FROM_CLIENT;
}

/* Blocks the client in place of a reply. */
void blocking_wait(struct call *call, const struct wait *wait);

/* For the client's owner. */
void blocking_resume(struct client *client);
void blocking_cancel(struct client *client);
/* For any thread: CLIENT UNBLOCK. Returns whether the client was blocked. */
bool blocking_interrupt(struct client *client, bool with_error);
bool blocking_is_blocked(const struct client *client);
size_t blocking_client_count(void);
/* Those of them that have a timeout. */
size_t blocking_timed_client_count(void);

/* For whoever changes keys: say so, and before unlocking, serve. */
void blocking_key_changed(const struct key *key);
void blocking_database_changed(unsigned db);
void blocking_serve(void);
/* Whether serving from the stripes now held may need others, so that the writer has to roam. */
bool blocking_needs_roaming(void);
