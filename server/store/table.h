/*
 * A hash table of items, in one segment for each stripe. A segment grows and shrinks by itself, one
 * allocator size class at a time. Unless said otherwise, a call needs the lock of the hash's
 * stripe.
 */
#pragma once

#include "server/store/directory.h"

struct table_totals {
    size_t keys, volatile_keys, keys_with_part_ttls;
    int64_t mean_expiry;
};

void table_init(struct table *table);
/* For an empty table that no stripe's holder can reach. */
void table_release(struct table *table);

/* These need only a read section. With no lock, a concurrent change may make them miss. */
struct item *table_find(const struct table *table, uint64_t hash, struct bytes name);
/* The first item that agrees with the hash as far as the table can tell. It is not touched. */
struct item *table_guess(const struct table *table, uint64_t hash);
/* Where a search for the hash would begin, for prefetching; or NULL. */
const void *table_home(const struct table *table, uint64_t hash);
struct table_totals table_totals(const struct table *table);
size_t table_keys_in(const struct table *table, unsigned stripe);
/* The first stripe from this one on in which it has keys, or STRIPE_COUNT. */
unsigned table_next_stripe(const struct table *table, unsigned stripe);

/* The key must be absent. Returns false if the table had to grow and could not. */
bool table_insert(struct table *table, uint64_t hash, struct item *item);
void table_replace(struct table *table, uint64_t hash, const struct item *old, struct item *fresh);
void table_remove(struct table *table, uint64_t hash, const struct item *item);
void table_set_expiry(struct table *table, uint64_t hash, struct item *item, int64_t expires_at);
/* Call when the TTLs of the parts of the item's object may have changed. */
void table_watch_parts(struct table *table, uint64_t hash, const struct item *item);
/* Sets the alarm again for an item that alarms_list_expired() gave, and that stays for now. */
void table_rearm(struct table *table, uint64_t hash, const struct item *item);

/*
 * Visits the items of one bucket's range of positions, from `position` on, and returns where the
 * next range starts: POSITION_COUNT after the last. The visitor must not change the table.
 */
uint32_t table_scan(const struct table *table, unsigned stripe, uint32_t position,
                    void (*visit)(void *context, struct item *), void *context);

/* Lists up to `capacity` items, at least 7, of one segment, for the caller to remove. */
size_t table_list_any(const struct table *table, unsigned stripe, struct item **items,
                      size_t capacity);
