/*
 * How items come and go: each call keeps the table, the policy and the budget in step, and needs
 * the item's stripe.
 */
#pragma once

#include "server/store/shards.h"

enum departure {
    DEPARTURE_DELETED,
    DEPARTURE_EXPIRED,
    DEPARTURE_EVICTED
};

/*
 * The item is in the table at once, and enters its policy when the command ends: only then is it
 * safe to evict for it. Returns false, having changed nothing, if memory ran out.
 */
bool item_link(struct item *item, uint64_t hash);
void item_replace(struct item *old, struct item *fresh, uint64_t hash);
void item_set_expiry(struct item *item, uint64_t hash, int64_t expires_at);
/* Counts what the item's object has allocated or freed since last time, and notes its deadlines. */
void item_recount(struct item *item, uint64_t hash);
/* Has a collection that is too large ever to fit be the first to go when the command ends. */
void item_note_if_oversized(struct item *item, uint64_t hash);
/* Frees the item and its object. An evicted item must have left its policy already. */
void item_unlink(struct item *item, uint64_t hash, enum departure why);
/* For a rename, where another item has taken the object over. */
void item_unlink_keeping_object(struct item *item, uint64_t hash);

/* How many keys and parts this thread has given a TTL since it last asked. */
size_t item_take_ttls_set(void);
/* For a part. Keys are counted here. */
void item_note_ttl_set(void);

/* Hands over the item that is yet to enter its policy. Its `item` is NULL if there is none. */
struct admission newcomer_take(void);
/* Lets that item in with no eviction. */
void newcomer_admit(void);
/* Hands over the oversized item that was noted, in the same way. */
struct admission oversized_take(void);
