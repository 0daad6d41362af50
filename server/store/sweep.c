#include "server/store/sweep.h"

#include "server/base/clock.h"
#include "server/base/random.h"
#include "server/store/alarms.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/parts.h"
#include "server/store/suspension.h"

enum {
    DRAINED_AT_ONCE = 64,
    /* A collection is freed element by element. */
    FREED_BYTES_AT_ONCE = 128 * 1024,
    /*
     * An alarm rings for nothing if its key has gone or been given a later deadline, and any number
     * may do so together. So a step ends after so many looks at a bucket, a group or a busy stripe.
     */
    LOOKS_PER_STEP = 256,
    LOOKS_PER_BUSY_STRIPE = 8,
    /* Writers leave keys this long, since several that are due in a segment share its search. */
    WRITERS_LAG_MILLISECONDS = 50,
    EXPIRIES_PER_TTL = 2
};

static _Atomic bool expiry_is_active = true;

/* Where this thread's last sweep stopped. */
static _Thread_local struct {
    unsigned keyspace_id, group, drained_stripe;
    int64_t expiries_owed;
    bool is_behind;
} own;

struct step {
    int64_t horizon; /* it goes to the alarms from before this */
    size_t looks;
    size_t silenced; /* alarms */
    size_t removed;  /* keys and parts */
};

static bool is_over(const struct step *step)
{
    return step->removed > 0 || step->looks >= LOOKS_PER_STEP;
}

static size_t object_bytes(const struct item *item)
{
    const struct object *object = item_object(item);
    return object ? object->bytes : 0;
}

static enum lock_result try_stripe(unsigned stripe, struct step *step)
{
    enum lock_result locked = stripe_trylock(stripe);
    step->looks += locked == LOCK_BUSY ? LOOKS_PER_BUSY_STRIPE : 1;
    return locked;
}

void sweep_set_active_expiry(bool is_active)
{
    expiry_is_active = is_active;
}

/* Returns how many keys and parts have gone. */
static size_t expire_listed(struct table *table, const struct due_items *due, int64_t now)
{
    size_t removed = 0, freed_bytes = 0;
    for (size_t i = 0; i < due->count; i++) {
        struct item *item = due->items[i];
        uint64_t hash = hash_bytes(item_key(item));
        if (removed >= PARTS_EXPIRED_AT_ONCE || freed_bytes >= FREED_BYTES_AT_ONCE) {
            table_rearm(table, hash, item);
            continue;
        }
        freed_bytes += object_bytes(item);
        if (item_has_expired(item, now)) {
            item_unlink(item, hash, DEPARTURE_EXPIRED);
            removed++;
        } else {
            size_t parts = parts_expire(item, hash, now);
            removed += parts ? parts : 1;
        }
    }
    return removed;
}

/*
 * Each of these stops when the step is over. An alarm rings on until a whole search under it finds
 * nothing, or other threads would evict live keys meanwhile.
 */

static void expire_in_segment(struct table *table, unsigned stripe, struct step *step)
{
    size_t most_buckets = LOOKS_PER_STEP - step->looks;
    /* A large hash brings sweeps back to its stripe at once. */
    seqlock_give_way(stripe_seqlock(stripe));
    enum lock_result locked = try_stripe(stripe, step);
    if (locked != LOCK_BUSY && !store_keeps_expired() && !store_is_paused()) {
        struct due_items due;
        int64_t now = stripes_earliest_time();
        alarms_list_expired(table, stripe, now, most_buckets, &due);
        step->looks += due.searched_buckets;
        step->silenced += due.searched_buckets;
        step->removed += expire_listed(table, &due, now);
    }
    stripe_unlock(stripe, locked);
}

static void expire_in_group(struct table *table, unsigned group, struct step *step)
{
    /* Threads that began at one stripe would keep meeting there. */
    unsigned first = (unsigned)random_below(GROUP_STRIPES);
    for (unsigned i = first; i < first + GROUP_STRIPES; i++) {
        unsigned stripe = group * GROUP_STRIPES + i % GROUP_STRIPES;
        if (alarm_of_segment(table, stripe) < step->horizon)
            expire_in_segment(table, stripe, step);
        if (is_over(step))
            return;
    }
    alarms_reset_group(table, group);
    step->looks++;
    step->silenced += table->group_alarms[group] >= step->horizon;
}

static void expire_in_table(struct table *table, struct step *step)
{
    for (unsigned left = GROUP_COUNT; left > 0; left--) {
        unsigned group = own.group = (own.group + 1) % GROUP_COUNT;
        if (table->group_alarms[group] < step->horizon)
            expire_in_group(table, group, step);
        if (is_over(step))
            return;
    }
    alarms_reset_table(table);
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
static struct keyspace *next_keyspace(unsigned turn, unsigned id_limit)
{
    if (turn > 0 || random_below(GROUP_COUNT) == 0)
        own.keyspace_id++;
    own.keyspace_id %= id_limit;
    return keyspace_by_id(own.keyspace_id);
}

static struct step expire_before(int64_t horizon)
{
    struct step step = {0};
    if (LIKELY(alarm_of_store() >= horizon) || !RELAXED_LOAD(expiry_is_active) ||
        store_keeps_expired())
        return step;
    int64_t earliest = stripes_earliest_time();
    step.horizon = earliest < horizon ? earliest : horizon;
    for (unsigned turn = 0, limit = keyspace_id_limit(); turn < limit; turn++) {
        struct keyspace *keyspace = next_keyspace(turn, limit);
        if (keyspace && keyspace->table.alarm < step.horizon)
            expire_in_table(&keyspace->table, &step);
        if (is_over(&step))
            return step;
    }
    alarms_reset_store(earliest_of_tables);
    return step;
}

bool sweep_expired(void)
{
    struct step step = expire_before(clock_now());
    if (UNLIKELY(step.looks >= LOOKS_PER_STEP && step.silenced > 0))
        own.is_behind = true;
    return step.removed > 0;
}

bool sweep_take_unfinished(void)
{
    bool is_behind = own.is_behind;
    own.is_behind = false;
    return is_behind;
}

void sweep_keep_up(size_t ttls_set)
{
    own.expiries_owed += (int64_t)ttls_set * EXPIRIES_PER_TTL;
    while (own.expiries_owed > 0) {
        struct step step = expire_before(clock_now() - WRITERS_LAG_MILLISECONDS);
        size_t paid = step.removed ? step.removed : is_over(&step) ? step.silenced : 0;
        own.expiries_owed = paid ? own.expiries_owed - (int64_t)paid : 0;
    }
}

static void drain_segment(struct table *table, unsigned stripe, struct step *step)
{
    enum lock_result locked = try_stripe(stripe, step);
    if (locked == LOCK_BUSY)
        return;
    struct item *items[DRAINED_AT_ONCE];
    size_t count = table_list_any(table, stripe, items, DRAINED_AT_ONCE);
    for (size_t i = 0, freed_bytes = 0; i < count && freed_bytes < FREED_BYTES_AT_ONCE; i++) {
        freed_bytes += object_bytes(items[i]);
        item_unlink(items[i], hash_bytes(item_key(items[i])), DEPARTURE_DELETED);
        step->removed++;
    }
    stripe_unlock(stripe, locked);
}

static void drain_from(struct table *table, unsigned stripe, struct step *step)
{
    for (; !is_over(step) && (stripe = table_next_stripe(table, stripe)) < STRIPE_COUNT; stripe++) {
        own.drained_stripe = stripe;
        drain_segment(table, stripe, step);
    }
}

/* Returns whether it has got anything done. */
static bool drain(struct keyspace *keyspace, struct step *step)
{
    struct table *table = &keyspace->table;
    drain_from(table, own.drained_stripe, step);
    drain_from(table, 0, step);
    return step->removed > 0 ||
           (table_next_stripe(table, 0) == STRIPE_COUNT && keyspace_retire(keyspace));
}

bool sweep_flushed(void)
{
    if (LIKELY(keyspaces_flushed_count() == 0))
        return false;
    struct step step = {0};
    for (unsigned turn = 0, limit = keyspace_id_limit(); turn < limit && !is_over(&step); turn++) {
        struct keyspace *keyspace = next_keyspace(turn, limit);
        if (keyspace && keyspace->db == KEYSPACE_FLUSHED && drain(keyspace, &step))
            return true;
    }
    return false;
}

bool sweep_dead_keys(void)
{
    return sweep_flushed() || sweep_expired();
}
