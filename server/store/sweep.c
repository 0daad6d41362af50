#include "server/store/sweep.h"

#include "server/base/clock.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"

enum {
    BATCH_SIZE = 64
};

static _Atomic bool expiry_is_active = true;

/* Where this thread's last sweep stopped. */
static _Thread_local unsigned next_stripe;

void sweep_set_active_expiry(bool is_active)
{
    expiry_is_active = is_active;
}

static void remove_all(struct item **items, size_t count, enum departure why)
{
    for (size_t i = 0; i < count; i++)
        item_unlink(items[i], hash_bytes(item_key(items[i])), why);
}

static bool expire_in_segment(struct table *table, unsigned stripe)
{
    enum lock_result locked = stripe_trylock(stripe);
    if (locked == LOCK_BUSY)
        return false;
    struct item *items[BATCH_SIZE];
    size_t count = table_list_expired(table, stripe, clock_now(), items, BATCH_SIZE);
    remove_all(items, count, DEPARTURE_EXPIRED);
    stripe_unlock(stripe, locked);
    return count > 0;
}

/* Stops at the first segment that yields keys. */
static bool expire_in_table(struct table *table)
{
    for (unsigned left = STRIPE_COUNT; left > 0; left--) {
        unsigned stripe = next_stripe = (next_stripe + 1) % STRIPE_COUNT;
        if (table->segments[stripe].alarm < clock_now() && expire_in_segment(table, stripe))
            return true;
    }
    return false;
}

static void reset_alarm(void)
{
    tables_take_alarm();
    int64_t earliest = NO_ALARM;
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        const struct keyspace *keyspace = keyspace_by_id(id);
        for (unsigned stripe = 0; keyspace && stripe < STRIPE_COUNT; stripe++) {
            int64_t alarm = keyspace->table.segments[stripe].alarm;
            earliest = alarm < earliest ? alarm : earliest;
        }
    }
    tables_lower_alarm(earliest);
}

/* The alarm rings on until a search finds nothing, or other threads would evict live keys. */
bool sweep_expired(void)
{
    if (LIKELY(tables_alarm() >= clock_now()) || !RELAXED_LOAD(expiry_is_active))
        return false;
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        struct keyspace *keyspace = keyspace_by_id(id);
        if (keyspace && expire_in_table(&keyspace->table))
            return true;
    }
    reset_alarm();
    return false;
}

static bool drain_segment(struct table *table, unsigned stripe)
{
    enum lock_result locked = stripe_trylock(stripe);
    if (locked == LOCK_BUSY)
        return false;
    struct item *items[BATCH_SIZE];
    remove_all(items, table_list_any(table, stripe, items, BATCH_SIZE), DEPARTURE_DELETED);
    stripe_unlock(stripe, locked);
    return true;
}

static bool drain(struct keyspace *keyspace)
{
    bool is_empty = true;
    for (unsigned left = STRIPE_COUNT; left > 0; left--) {
        if (keyspace->table.segments[next_stripe].keys > 0) {
            is_empty = false;
            if (drain_segment(&keyspace->table, next_stripe))
                return true;
        }
        next_stripe = (next_stripe + 1) % STRIPE_COUNT;
    }
    return is_empty && keyspace_retire(keyspace);
}

bool sweep_flushed(void)
{
    if (LIKELY(keyspaces_flushed_count() == 0))
        return false;
    for (unsigned id = 0; id < keyspace_id_limit(); id++) {
        struct keyspace *keyspace = keyspace_by_id(id);
        if (keyspace && keyspace->db == KEYSPACE_FLUSHED && drain(keyspace))
            return true;
    }
    return false;
}
