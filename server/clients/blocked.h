/*
 * Clients that wait for a key. The thread whose command fills the key serves the waiting clients,
 * oldest first, before it unlocks: so no one can take an element ahead of them.
 */
#pragma once

#include "server/clients/client.h"
#include "server/clients/interests.h"
#include "server/store/store.h"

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
    /* For a value that may hold nothing for this client: whether serving is worth a try. */
    bool (*has_news)(const struct call *call, const struct key *key, struct item *item,
                     void *state);
    void (*reply_to_timeout)(struct reply *reply, void *state); /* NULL for a null array */
    void (*on_end)(void *state); /* optional; on the client's owner */
    void *state;                 /* from memory_alloc(), or NULL; freed when the wait ends */
};

struct waiter {
    struct wait wait;
    struct call *call;
    size_t bytes;           /* that it counts for in its client's memory */
    int64_t ends_at;        /* monotonic microseconds; 0 for never */
    struct reply reply;     /* written by whichever thread serves it */
    _Atomic uint64_t ticks; /* that its command has run for */
    bool is_tracked;        /* as of the request, since CLIENT CACHING lasts no longer */
    void (*on_served)(const struct waiter *waiter);
    struct interest interests[];
};

/* For the client's owner. */

/* Takes the waiter over. Its interests have their keys, whose stripes are held. */
void blocked_add(struct client *client, struct waiter *waiter);
/* Returns how the wait ended. Once off every queue, the waiter cannot be in mid-service. */
enum wait_state blocked_withdraw(struct client *client);
void blocked_free_waiter(struct client *client);
/* Both of those, if it is waiting. */
void blocked_cancel(struct client *client);

/* For any thread, with one of the last three states. Returns whether the client was blocked. */
bool blocked_interrupt(struct client *client, enum wait_state ending);
bool client_is_blocked(const struct client *client);
size_t blocked_client_count(void);
/* Those of them that have a timeout. */
size_t blocked_timed_client_count(void);

/* For whoever changes keys: say so at any time, and serve before unlocking. */
void blocked_key_changed(const struct key *key);
void blocked_database_changed(unsigned db);
void blocked_serve(void);
/* Whether serving from the stripes now held may need others, so that the writer has to roam. */
bool blocked_needs_roaming(void);
