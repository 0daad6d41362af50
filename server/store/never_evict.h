/*
 * The keys that may never be evicted: those that match a pattern, and those of certain databases.
 *
 * The rules are asked again about each victim, so a change protects keys at once. Upkeep then takes
 * such keys out of their policies, and marks them exempt; only those are in the totals.
 */
#pragma once

#include "server/store/keyspace.h"

struct never_evict_rules {
    struct bytes patterns; /* globs, with spaces between them */
    bool databases[MAX_DATABASES];
};

/* Copies the rules. Needs every stripe and every shard, once other threads run. */
void never_evict_set(const struct never_evict_rules *rules);

/* The rest needs a stripe or a shard, unless said otherwise. */

extern bool never_evict_has_rules;
bool never_evict_covers_database(unsigned db);
bool never_evict_covers_key(unsigned db, struct bytes name);

static inline bool never_evict_covers(const struct item *item)
{
    if (LIKELY(!never_evict_has_rules))
        return false;
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    return db != KEYSPACE_FLUSHED && never_evict_covers_key((unsigned)db, item_key(item));
}

/* The mark is an address that no policy gives: nowhere, in the second generation. */
enum {
    EXEMPT_ADDRESS = NODE_GENERATION + NODE_NOWHERE
};

/* Needs no lock. */
static inline bool item_is_exempt(const struct item *item)
{
    return UNLIKELY(node_address(&item->node) == EXEMPT_ADDRESS);
}

/* Keeps the totals too. Needs the item's stripe and its shard, and it must be in no policy. */
void item_set_exempt(struct item *item, bool is_exempt);

/* For when a write is about to be refused. At most once a minute, it logs why. Needs no lock. */
void never_evict_explain_refusal(void);
