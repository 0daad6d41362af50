#include "server/store/sweep.h"

#include "server/base/clock.h"
#include "server/base/random.h"
#include "server/store/alarms.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/parts.h"
#include "server/store/suspension.h"

enum {
    BATCH_SIZE = 64,
    /* Writers leave keys this long, since several that are due in a segment share its search. */
    WRITERS_LAG_MILLISECONDS = 50,
    EXPIRIES_PER_TTL = 2
};

static _Atomic bool expiry_is_active = true;

/* Where this thread's last sweep stopped. */
static _Thread_local struct {
    unsigned keyspace_id, group, drained_stripe;
    int64_t expiries_owed;
} own;

void sweep_set_active_expiry(bool is_active)
{
    expiry_is_active = is_active;
}

/* Returns how many keys and parts have gone. */
static size_t expire_listed(struct table *table, struct item **items, size_t count, int64_t now)
{
    size_t removed = 0;
    for (struct item **item = items; item < items + count; item++) {
        uint64_t hash = hash_bytes(item_key(*item));
        if (item_has_expired(*item, now)) {
            item_unlink(*item, hash, DEPARTURE_EXPIRED);
            removed++;
        } else if (removed < PARTS_EXPIRED_AT_ONCE) {
            size_t parts = parts_expire(*item, hash, now);
            removed += parts ? parts : 1;
        } else {
            table_watch_parts(table, hash, *item);
        }
    }
    return removed;
}

/*
 * Each of these goes to alarms from before `horizon`, stops at the first segment that yields keys
 * or parts, and returns how many. An alarm rings on until a search under it finds nothing, or other
 * threads would evict live keys meanwhile.
 */

static size_t expire_in_segment(struct table *table, unsigned stripe)
{
    /* A large hash brings sweeps back to its stripe at once. */
    seqlock_give_way(stripe_seqlock(stripe));
    enum lock_result locked = stripe_trylock(stripe);
    if (locked == LOCK_BUSY)
        return 0;
    struct item *items[BATCH_SIZE];
    int64_t now = stripes_earliest_time();
    size_t count =
        store_keeps_expired() ? 0 : alarms_list_expired(table, stripe, now, items, BATCH_SIZE);
    count = expire_listed(table, items, count, now);
    stripe_unlock(stripe, locked);
    return count;
}

static size_t expire_in_group(struct table *table, unsigned group, int64_t horizon)
{
    /* Threads that began at one stripe would keep meeting there. */
    unsigned first = (unsigned)random_below(GROUP_STRIPES);
    for (unsigned i = first; i < first + GROUP_STRIPES; i++) {
        unsigned stripe = group * GROUP_STRIPES + i % GROUP_STRIPES;
        size_t count =
            alarm_of_segment(table, stripe) < horizon ? expire_in_segment(table, stripe) : 0;
        if (count)
            return count;
    }
    alarms_reset_group(table, group);
    return 0;
}

static size_t expire_in_table(struct table *table, int64_t horizon)
{
    for (unsigned left = GROUP_COUNT; left > 0; left--) {
        unsigned group = own.group = (own.group + 1) % GROUP_COUNT;
        size_t count =
            table->group_alarms[group] < horizon ? expire_in_group(table, group, horizon) : 0;
        if (count)
            return count;
    }
    alarms_reset_table(table);
    return 0;
}

static int64_t earliest_of_tables(void)
{
    int64_t earliest = NO_ALARM;
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        const struct keyspace *keyspace = keyspace_by_id(id);
        int64_t alarm = keyspace ? keyspace->table.alarm : NO_ALARM;
        earliest = alarm < earliest ? alarm : earliest;
    }
    return earliest;
}

/* Stays with the keyspace that last gave work for a while, since it is likely to give more. */
static struct keyspace *next_keyspace(unsigned step, unsigned id_limit)
{
    if (step > 0 || random_below(GROUP_COUNT) == 0)
        own.keyspace_id++;
    own.keyspace_id %= id_limit;
    return keyspace_by_id(own.keyspace_id);
}

static size_t expire_before(int64_t horizon)
{
    if (LIKELY(alarm_of_store() >= horizon) || !RELAXED_LOAD(expiry_is_active) ||
        store_keeps_expired())
        return 0;
    int64_t earliest = stripes_earliest_time();
    horizon = earliest < horizon ? earliest : horizon;
    for (unsigned step = 0, limit = keyspace_id_limit(); step < limit; step++) {
        struct keyspace *keyspace = next_keyspace(step, limit);
        size_t count = keyspace && keyspace->table.alarm < horizon
                           ? expire_in_table(&keyspace->table, horizon)
                           : 0;
        if (count)
            return count;
    }
    alarms_reset_store(earliest_of_tables);
    return 0;
}

bool sweep_expired(void)
{
    return expire_before(clock_now()) > 0;
}

void sweep_keep_up(size_t ttls_set)
{
    own.expiries_owed += (int64_t)ttls_set * EXPIRIES_PER_TTL;
    while (own.expiries_owed > 0) {
        size_t count = expire_before(clock_now() - WRITERS_LAG_MILLISECONDS);
        own.expiries_owed = count ? own.expiries_owed - (int64_t)count : 0;
    }
}

static bool drain_segment(struct table *table, unsigned stripe)
{
    enum lock_result locked = stripe_trylock(stripe);
    if (locked == LOCK_BUSY)
        return false;
    struct item *items[BATCH_SIZE];
    size_t count = table_list_any(table, stripe, items, BATCH_SIZE);
    for (size_t i = 0; i < count; i++)
        item_unlink(items[i], hash_bytes(item_key(items[i])), DEPARTURE_DELETED);
    stripe_unlock(stripe, locked);
    return true;
}

static bool drain_from(struct table *table, unsigned stripe)
{
    for (; (stripe = table_next_stripe(table, stripe)) < STRIPE_COUNT; stripe++) {
        own.drained_stripe = stripe;
        if (drain_segment(table, stripe))
            return true;
    }
    return false;
}

static bool drain(struct keyspace *keyspace)
{
    struct table *table = &keyspace->table;
    return drain_from(table, own.drained_stripe) || drain_from(table, 0) ||
           (table_next_stripe(table, 0) == STRIPE_COUNT && keyspace_retire(keyspace));
}

bool sweep_flushed(void)
{
    if (LIKELY(keyspaces_flushed_count() == 0))
        return false;
    for (unsigned step = 0, limit = keyspace_id_limit(); step < limit; step++) {
        struct keyspace *keyspace = next_keyspace(step, limit);
        if (keyspace && keyspace->db == KEYSPACE_FLUSHED && drain(keyspace))
            return true;
    }
    return false;
}

bool sweep_dead_keys(void)
{
    return sweep_flushed() || sweep_expired();
}
