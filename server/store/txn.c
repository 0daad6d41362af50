#include "server/store/txn.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/race_detector.h"
#include "server/store/alarms.h"
#include "server/store/budget.h"
#include "server/store/compaction.h"
#include "server/store/compressor.h"
#include "server/store/copy_on_write.h"
#include "server/store/eviction.h"
#include "server/store/keyspace.h"
#include "server/store/lazyfree.h"
#include "server/store/link.h"
#include "server/store/misses.h"
#include "server/store/observer.h"
#include "server/store/parts.h"
#include "server/store/reclaim.h"
#include "server/store/sampler.h"
#include "server/store/store.h"
#include "server/store/suspension.h"
#include "server/store/sweep.h"

/* Past these, a command is too long to keep its read section throughout. */
enum {
    LARGEST_QUICK_VALUE = 32 * 1024,
    LOOKUPS_PER_SECTION = 1024
};

struct optimistic_read {
    struct item *item;
    struct key key;
    uint32_t version;
    enum access access;
};

static _Thread_local struct {
    bool is_running, is_spoiled;
    size_t count;
    struct optimistic_read reads[TXN_MAX_OPTIMISTIC_READS];
} optimistic;

static _Thread_local unsigned own_restraints;
static _Thread_local size_t wanted_count, locked_lookups;
static _Thread_local bool command_is_long;

void txn_begin_batch(void)
{
    reclaim_enter();
    clock_refresh();
    shards_refresh_thread();
    sampler_begin_batch();
}

void txn_end_batch(void)
{
    size_t ttls_set = item_take_ttls_set();
    if (ttls_set && !stripes_are_roaming() && !store_upkeep_is_held_back())
        sweep_keep_up(ttls_set);
    item_strings_release();
    compressor_keep_up();
    compaction_keep_up();
    budget_publish_unless_full();
    reclaim_leave();
    reclaim_collect_for_limit(budget_byte_limit());
}

void txn_expect_long_command(void)
{
    command_is_long = true;
    reclaim_leave();
}

static void end_command(void)
{
    command_is_long = false;
    reclaim_enter();
    misses_settle();
}

void txn_end_step(void)
{
    end_command();
    item_strings_release();
    reclaim_collect_for_limit(budget_byte_limit());
}

void txn_want(const struct key *key)
{
    stripes_want(hash_stripe(key->hash));
    wanted_count++;
}

/*
 * A thread with a later idea of the time may have expired one key of several. The others with that
 * deadline must be gone too, so whatever uses several reads the clock once it has them.
 */
bool txn_lock(void)
{
    bool is_locked = stripes_acquire();
    if (wanted_count > 1)
        clock_refresh();
    wanted_count = 0;
    return is_locked;
}

bool txn_lock_and_roam(void)
{
    bool is_locked = stripes_acquire_and_roam();
    clock_refresh();
    wanted_count = 0;
    return is_locked;
}

void txn_end(void)
{
    end_command();
    eviction_settle_briefly();
    lazyfree_end_transaction();
    stripes_release();
}

void txn_end_and_roam_on(void)
{
    end_command();
    eviction_settle();
    stripes_release_keys();
}

unsigned txn_restrain(unsigned restraints)
{
    unsigned replaced = own_restraints;
    own_restraints = restraints;
    return replaced;
}

static void record_access(const struct key *key, struct item *item, enum access access)
{
    sampler_access(key, item, access);
    if (access & ACCESS_COUNTED)
        counter_add(item ? COUNTER_HITS : COUNTER_MISSES, 1);
    if (!item)
        miss_note(key, access);
    if (!item && access & ACCESS_COUNTED && store_observer)
        store_observer(key, KEY_MISSED);
    if (!item || (copy_on_write_is_avoided() && access & ACCESS_COUNTED))
        return;
    if (!(access & ACCESS_TOUCH)) {
        if (access & ACCESS_SOUGHT)
            shards_seek(item);
        return;
    }
    /* OBJECT IDLETIME needs this. However hot the key, it is one store a second. */
    if (item_idle_seconds(item, clock_now() / 1000) > 0)
        item_set_used(item, clock_now() / 1000);
    shards_hit(item, key->hash);
}

static struct item *look_up(const struct key *key)
{
    const struct keyspace *keyspace = keyspace_of_db(key->db);
    return keyspace ? table_find(&keyspace->table, key->hash, key->name) : NULL;
}

static bool is_large(const struct item *item)
{
    const struct object *object = item_object(item);
    return (object ? object->bytes : item_string_length(item)) > LARGEST_QUICK_VALUE;
}

static bool keeps_expired(void)
{
    return own_restraints & TXN_KEEP_EXPIRED || store_keeps_expired();
}

/* For an item with parts that are due. Returns whether its key is still there. */
static bool outlives_its_due_parts(const struct key *key, struct item *item)
{
    return keeps_expired() ? !parts_are_all_due(item, clock_now())
                           : parts_expire(item, key->hash, clock_now()) > 0;
}

/* The stripe keeps the item, so only the lookup itself needs a read section. */
static struct item *find_locked(const struct key *key, enum access access)
{
    stripe_require(hash_stripe(key->hash));
    if (UNLIKELY(++locked_lookups % LOOKUPS_PER_SECTION == 0))
        reclaim_leave();
    reclaim_enter();
    struct item *item = look_up(key);
    if (item && item_has_expired(item, clock_expiry_now())) {
        if (!keeps_expired())
            item_unlink(item, key->hash, DEPARTURE_EXPIRED);
        item = NULL;
    } else if (item && UNLIKELY(alarm_of_parts(item) < clock_expiry_now()) &&
               !outlives_its_due_parts(key, item)) {
        item = NULL;
    }
    record_access(key, item, own_restraints & TXN_NO_TOUCH ? access & ACCESS_COUNTED : access);
    if (UNLIKELY(command_is_long || (item && is_large(item))))
        txn_expect_long_command();
    return item;
}

/*
 * A time before which the key stays, for a reader with no lock. That cannot ask an object, but its
 * segment's alarm rings before any part is due.
 */
static inline uint64_t sure_to_last_until(const struct key *key, const struct item *item)
{
    uint64_t expiry = (uint64_t)item_expiry(item);
    if (LIKELY(item_is_string(item)))
        return expiry;
    const struct keyspace *keyspace = keyspace_of_db(key->db);
    if (!keyspace || !RELAXED_LOAD(keyspace->table.keys_with_part_ttls))
        return expiry;
    uint64_t alarm = (uint64_t)alarm_of_segment(&keyspace->table, hash_stripe(key->hash));
    return alarm < expiry ? alarm : expiry;
}

/*
 * The one deliberate data race: the caller goes on to read a value that a writer may be overwriting
 * in place. The stripe's version rejects whatever comes of that. So the race detector looks away
 * from when an item is handed out until the store is next called, and still checks the lookup.
 */
static struct item *find_optimistically(const struct key *key, enum access access)
{
    race_detector_look_away(false);
    uint32_t version = seqlock_read_begin(stripe_seqlock(hash_stripe(key->hash)));
    struct item *item = look_up(key);
    if (UNLIKELY(optimistic.count == TXN_MAX_OPTIMISTIC_READS ||
                 (item && sure_to_last_until(key, item) < (uint64_t)clock_now()))) {
        optimistic.is_spoiled = true;
        return NULL;
    }
    optimistic.reads[optimistic.count++] = (struct optimistic_read){item, *key, version, access};
    race_detector_look_away(item != NULL);
    return item;
}

struct item *store_find(const struct key *key, enum access access)
{
    return optimistic.is_running ? find_optimistically(key, access) : find_locked(key, access);
}

void txn_begin_optimistic(void)
{
    optimistic.is_running = true;
    optimistic.is_spoiled = false;
    optimistic.count = 0;
}

/* For the same reason as in txn_lock(). */
static bool found_one_that_has_since_expired(void)
{
    uint64_t earliest = (uint64_t)NEVER_EXPIRES;
    for (size_t i = 0; i < optimistic.count; i++) {
        const struct optimistic_read *read = &optimistic.reads[i];
        uint64_t expiry = read->item ? sure_to_last_until(&read->key, read->item) : earliest;
        earliest = expiry < earliest ? expiry : earliest;
    }
    if (earliest != (uint64_t)NEVER_EXPIRES)
        clock_refresh();
    return earliest < (uint64_t)clock_now();
}

bool txn_end_optimistic(void)
{
    const struct optimistic_read *reads = optimistic.reads, *end = reads + optimistic.count;
    race_detector_look_away(false);
    optimistic.is_running = false;
    if (optimistic.is_spoiled || (optimistic.count > 1 && found_one_that_has_since_expired()))
        return false;
    for (const struct optimistic_read *read = reads; read < end; read++)
        if (!seqlock_read_was_clean(stripe_seqlock(hash_stripe(read->key.hash)), read->version))
            return false;
    for (const struct optimistic_read *read = reads; read < end; read++)
        record_access(&read->key, read->item, read->access);
    return true;
}
