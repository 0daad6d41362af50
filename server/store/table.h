/*
 * A hash table of items, in one segment for each stripe. A segment grows and shrinks by itself, one
 * allocator size class at a time. Unless said otherwise, a call needs the lock of the hash's
 * stripe.
 */
#pragma once

#include "server/store/item.h"
#include "server/store/key.h"

#define NO_ALARM INT64_MAX

struct segment {
    _Atomic uint32_t keys, volatile_keys;
    _Atomic uint64_t expiry_sum; /* for the mean TTL */
    _Atomic int64_t alarm;       /* nothing here expires before this */
    int64_t alarm_origin;        /* what the buckets' 32-bit alarms count from */
};

struct table {
    _Atomic uint64_t buckets[STRIPE_COUNT]; /* apart from the segments, which every insert writes */
    struct segment segments[STRIPE_COUNT];
};

struct table_totals {
    size_t keys, volatile_keys;
    int64_t mean_expiry;
};

void table_init(struct table *table);

/* These need only a read section. With no lock, a concurrent change may make them miss. */
struct item *table_find(const struct table *table, uint64_t hash, struct bytes name);
/* The first item that agrees with the hash as far as the table can tell. It is not touched. */
struct item *table_guess(const struct table *table, uint64_t hash);
/* Where a search for the hash would begin, for prefetching; or NULL. */
const void *table_home(const struct table *table, uint64_t hash);
struct table_totals table_totals(const struct table *table);

/* The key must be absent. Returns false if the table had to grow and could not. */
bool table_insert(struct table *table, uint64_t hash, struct item *item);
void table_replace(struct table *table, uint64_t hash, const struct item *old, struct item *fresh);
void table_remove(struct table *table, uint64_t hash, const struct item *item);
void table_set_expiry(struct table *table, uint64_t hash, struct item *item, int64_t expires_at);

/*
 * Visits the items of one bucket's range of positions, from `position` on, and returns where the
 * next range starts: POSITION_COUNT after the last. The visitor must not change the table.
 */
uint32_t table_scan(const struct table *table, unsigned stripe, uint32_t position,
                    void (*visit)(void *context, struct item *), void *context);

/* These list up to `capacity` items, at least 7, of one segment, for the caller to remove. */
size_t table_list_any(const struct table *table, unsigned stripe, struct item **items,
                      size_t capacity);
size_t table_list_expired(struct table *table, unsigned stripe, int64_t now, struct item **items,
                          size_t capacity);

/* No item of any table expires before this. Whoever takes it must give back what it leaves. */
int64_t tables_alarm(void);
void tables_take_alarm(void);
void tables_lower_alarm(int64_t time);
