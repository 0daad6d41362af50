#include "server/store/database.h"

#include "server/base/clock.h"
#include "server/base/random.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/policy_switch.h"
#include "server/store/reclaim.h"
#include "server/store/sampler.h"
#include "server/store/suspension.h"
#include "server/store/sweep.h"
#include "server/store/txn.h"

/* Each flushed keyspace keeps an id until it is drained. */
enum {
    MAX_UNDRAINED = MAX_KEYSPACES - MAX_DATABASES
};

/* A replica cannot remove the expired keys that it draws, and may have no others. */
enum {
    MOST_EXPIRED_PASSED = 1000
};

struct table_totals database_totals(unsigned db)
{
    const struct keyspace *keyspace = keyspace_of_db(db);
    return keyspace ? table_totals(&keyspace->table) : (struct table_totals){0};
}

bool database_contains(const struct key *key)
{
    const struct keyspace *keyspace = keyspace_of_db(key->db);
    return keyspace && table_find(&keyspace->table, key->hash, key->name);
}

void database_lock_all(void)
{
    stripes_require_all();
}

size_t database_size(unsigned db)
{
    stripes_require_all();
    return database_totals(db).keys;
}

void database_flush(unsigned db)
{
    stripes_require_all();
    if (keyspace_of_db(db))
        sampler_databases(SAMPLED_FLUSHED, db, db);
    keyspace_flush(db);
    while (keyspaces_flushed_count() >= MAX_UNDRAINED && sweep_flushed())
        continue;
}

void database_drain(void)
{
    stripes_require_all();
    for (txn_end_step(); sweep_flushed(); txn_end_step())
        reclaim_renew();
}

void database_swap(unsigned db, unsigned other)
{
    stripes_require_all();
    sampler_databases(SAMPLED_SWAPPED, db, other);
    keyspace_swap(db, other);
    if (never_evict_covers_database(db) != never_evict_covers_database(other))
        policy_switch_review_keys();
}

struct scan {
    database_visitor *visit;
    void *context;
    size_t seen;
};

static void visit_if_live(void *context, struct item *item)
{
    struct scan *scan = context;
    scan->seen++;
    if (!item_has_expired(item, clock_expiry_now()))
        scan->visit(scan->context, item);
}

/* Not if another thread's transaction has the stripe, since that may yet put a key back. */
static bool segment_is_empty(unsigned db, unsigned stripe)
{
    uint32_t version = seqlock_read_begin(stripe_seqlock(stripe));
    const struct keyspace *keyspace = keyspace_of_db(db);
    return (!keyspace || table_buckets(&keyspace->table, stripe).count == 0) &&
           (stripes_are_roaming() || seqlock_read_was_clean(stripe_seqlock(stripe), version));
}

uint64_t database_scan(unsigned db, uint64_t cursor, size_t count, database_visitor *visit,
                       void *context)
{
    const uint64_t end = (uint64_t)STRIPE_COUNT * POSITION_COUNT;
    struct scan scan = {visit, context, 0};
    cursor %= end;

    while (cursor < end) {
        unsigned stripe = (unsigned)(cursor / POSITION_COUNT);
        uint32_t position = cursor % POSITION_COUNT;
        /* What a script has seen, or found absent, must stay so until it ends. */
        if (stripes_are_roaming())
            stripe_require(stripe);

        if (segment_is_empty(db, stripe)) {
            position = POSITION_COUNT;
        } else {
            enum lock_result locked = scan.seen < count ? stripe_lock(stripe) : LOCK_BUSY;
            if (locked == LOCK_BUSY)
                return cursor ? cursor : end;
            const struct keyspace *keyspace = keyspace_of_db(db);
            if (!keyspace)
                position = POSITION_COUNT;
            while (position < POSITION_COUNT && scan.seen < count)
                position = table_scan(&keyspace->table, stripe, position, visit_if_live, &scan);
            stripe_unlock(stripe, locked);
            reclaim_renew();
        }
        cursor = (uint64_t)stripe * POSITION_COUNT + position;
    }
    return 0;
}

void database_each(unsigned db, database_visitor *visit, void *context)
{
    stripes_require_all();
    database_scan(db, 0, SIZE_MAX, visit, context);
}

/* Chooses among the segments in proportion to their keys. Returns STRIPE_COUNT if all are empty. */
static unsigned random_stripe(const struct table *table)
{
    uint64_t keys = table_totals(table).keys, rank = random_below(keys);
    unsigned stripe = 0;
    for (uint64_t passed = 0; stripe < STRIPE_COUNT; stripe++) {
        passed += table_keys_in(table, stripe);
        if (rank < passed)
            break;
    }
    return stripe;
}

struct item *database_random_item(unsigned db)
{
    /* Roaming keeps the keyspace in place, since only a roamer can take every stripe. */
    const struct keyspace *keyspace = keyspace_of_db(db);
    for (int passed = 0; keyspace && passed < MOST_EXPIRED_PASSED;) {
        unsigned stripe = random_stripe(&keyspace->table);
        if (stripe == STRIPE_COUNT) {
            if (database_size(db) == 0)
                break;
            continue;
        }
        stripe_require(stripe);
        struct item *items[16];
        size_t count = table_list_any(&keyspace->table, stripe, items, COUNT_OF(items));
        if (count == 0)
            continue;
        struct item *item = items[random_below(count)];
        if (!item_has_expired(item, clock_expiry_now()))
            return item;
        if (store_keeps_expired() || store_is_paused())
            passed++;
        else
            item_unlink(item, hash_bytes(item_key(item)), DEPARTURE_EXPIRED);
    }
    return NULL;
}
