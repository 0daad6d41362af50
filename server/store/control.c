#include "server/store/control.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compaction.h"
#include "server/store/database.h"
#include "server/store/eviction.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/reclaim.h"
#include "server/store/sweep.h"
#include "server/store/txn.h"

enum {
    SHARDS_PER_THREAD = 4,
    MAX_DEFAULT_SHARDS = 64,
    MIN_KEYS_PER_SHARD = 16384,
    TYPICAL_KEY_BYTES = 256,
    SHRINK_MICROSECONDS = 100000,
};

/* Guarded by the roaming right. */
static bool is_volatile_only;

static _Atomic int64_t suspended_until;

unsigned store_default_shards(const struct store_options *options, unsigned threads)
{
    size_t keys = options->maxmemory ? options->maxmemory / TYPICAL_KEY_BYTES : SIZE_MAX;
    if (options->maxkeys && options->maxkeys < keys)
        keys = options->maxkeys;

    unsigned count = 1;
    while (count < threads * SHARDS_PER_THREAD && count < MAX_DEFAULT_SHARDS &&
           keys / count >= 2 * MIN_KEYS_PER_SHARD)
        count *= 2;
    return count;
}

void store_attach_thread(void)
{
    counters_attach_thread();
    reclaim_attach_thread();
    clock_refresh();
}

void store_detach_thread(void)
{
    item_release_magazines();
    reclaim_detach_thread();
    counters_detach_thread();
}

struct policy_spec store_policy_for(const struct store_options *options)
{
    switch (options->maxmemory_policy) {
    case MAXMEMORY_VOLATILE_LFU:
    case MAXMEMORY_ALLKEYS_LFU:
        return policy_spec_lfu();
    case MAXMEMORY_VOLATILE_RANDOM:
    case MAXMEMORY_ALLKEYS_RANDOM:
        return policy_spec_random();
    case MAXMEMORY_VOLATILE_TTL:
        return policy_spec_ttl();
    default:
        /* Under noeviction too, so that the order is there if eviction is turned on. */
        return options->eviction_policy;
    }
}

static struct shard_rules rules_for(const struct store_options *options)
{
    /* A count that the byte limit cannot reach would only mislead the policy about its size. */
    bool count_binds =
        !options->maxmemory || options->maxkeys <= options->maxmemory / sizeof(struct item);
    return (struct shard_rules){
        .spec = store_policy_for(options),
        .volatile_only = maxmemory_policy_is_volatile(options->maxmemory_policy),
        .by_expiry = options->maxmemory_policy == MAXMEMORY_VOLATILE_TTL,
        .capacity = count_binds ? options->maxkeys : 0,
    };
}

static void set_limits(const struct store_options *options)
{
    is_volatile_only = maxmemory_policy_is_volatile(options->maxmemory_policy);
    shards_set_lfu(options->lfu_log_factor, options->lfu_decay_minutes);
    eviction_allow(options->maxmemory_policy != MAXMEMORY_NOEVICTION);
    budget_set_limits(options->maxmemory, options->maxkeys);
}

void store_open(const struct store_options *options, unsigned shard_count)
{
    struct shard_rules rules = rules_for(options);
    shards_create(shard_count, &rules);
    set_limits(options);
    budget_publish();
}

void store_close(void)
{
    txn_begin_batch();
    txn_lock_and_roam();
    for (unsigned db = 0; db < MAX_DATABASES; db++)
        database_flush(db);
    database_drain();
    txn_end();
    txn_end_batch();
    reclaim_finish();
}

static void enrol(void *context, struct item *item)
{
    (void)context;
    shards_enrol(item, hash_bytes(item_key(item)));
}

static void enrol_every_key(void)
{
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++) {
        enum lock_result locked = stripe_lock(stripe);
        for (unsigned id = 0; id < keyspace_id_limit(); id++) {
            const struct keyspace *keyspace = keyspace_by_id(id);
            for (uint32_t position = 0; keyspace && position < POSITION_COUNT;)
                position = table_scan(&keyspace->table, stripe, position, enrol, NULL);
        }
        stripe_unlock(stripe, locked);
    }
}

/* Returns whether the time ran out before the work did. */
static bool repeat_for(int64_t microseconds, bool (*step)(void))
{
    int64_t now = clock_monotonic_microseconds(), deadline = now + microseconds;
    while (now >= suspended_until && step())
        if (clock_monotonic_microseconds() >= deadline)
            return true;
    return false;
}

void store_configure(const struct store_options *options)
{
    struct shard_rules rules = rules_for(options);
    newcomer_admit();
    /* Stop evicting first if that is wanted, and start only once the new rules are in place. */
    if (options->maxmemory_policy == MAXMEMORY_NOEVICTION)
        eviction_allow(false);
    shards_change_rules(&rules);
    if (rules.volatile_only != is_volatile_only)
        enrol_every_key();
    set_limits(options);
    shards_refresh_thread();
    repeat_for(SHRINK_MICROSECONDS, eviction_shrink);
}

static bool upkeep_step(void)
{
    bool freed = budget_is_exceeded() ? eviction_try_shrink() : sweep_expired() || sweep_flushed();
    return freed || compaction_step();
}

void store_suspend_upkeep(int64_t until)
{
    suspended_until = until;
}

bool store_upkeep(int64_t microseconds)
{
    txn_begin_batch();
    bool has_more = repeat_for(microseconds, upkeep_step);
    budget_forgive();
    txn_end_batch();
    reclaim_flush();
    return has_more;
}
