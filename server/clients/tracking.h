/*
 * Client-side caching. A read's reply is written before its key is unlocked, and the outbox is
 * collected only between requests, so an invalidation cannot overtake the reply that it is about.
 */
#pragma once

#include "server/clients/client.h"
#include "server/clients/tracking_readers.h"

enum {
    TRACKING_OPTIONS = CLIENT_BCAST | CLIENT_OPTIN | CLIENT_OPTOUT | CLIENT_NOLOOP
};

extern _Atomic size_t tracking_client_count;

/* Nonzero if changes must be announced here. */
static inline size_t tracking_interest(void)
{
    return RELAXED_LOAD(tracking_client_count) | RELAXED_LOAD(readers_key_count);
}

/* For the client's owner. `redirect` is the id of the client to be told, or 0 for this one. */
void tracking_start(struct client *client, uint32_t options, uint64_t redirect);
void tracking_stop(struct client *client);
/* As CLIENT GETREDIR gives it. For any thread. */
int64_t tracking_redirect(const struct client *client);

bool tracking_wants_reads(const struct client *client);
/* With the key still locked, if it has been looked at. */
void tracking_note_read(const struct client *client, const struct key *key);
/* For a full store that may evict nothing. Drops a key from the table, unless that is small. */
bool tracking_give_way(void);

/* Under the key's stripe. `writer` is NULL for expiry and eviction. */
void tracking_key_changed(const struct key *key, const struct client *writer);
/* With every stripe held. */
void tracking_everything_changed(void);
/* Trims the table for a moment, if it is over a limit. Returns whether there is more to do. */
bool tracking_upkeep(void);
