#include "server/store/control.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/compression/codec.h"
#include "server/store/budget.h"
#include "server/store/compaction.h"
#include "server/store/compressor.h"
#include "server/store/database.h"
#include "server/store/eviction.h"
#include "server/store/item_string.h"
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
    CONFIGURE_MICROSECONDS = 4000,
};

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
    item_strings_release();
    codec_release_thread();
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
        .capacity = count_binds ? options->maxkeys : 0,
    };
}

void store_leave_to_primary(bool expiry, bool eviction)
{
    expiry_is_suspended = expiry;
    budget_waive_limits(eviction);
}

static void set_limits(const struct store_options *options)
{
    eviction_weigh_size(!options->ignores_size);
    shards_set_lfu(options->lfu_log_factor, options->lfu_decay_minutes);
    eviction_allow(options->maxmemory_policy != MAXMEMORY_NOEVICTION);
    budget_set_limits(options->maxmemory, options->maxkeys);
}

void store_open(const struct store_options *options, unsigned number_of_shards)
{
    struct shard_rules rules = rules_for(options);
    shards_create(number_of_shards, &rules);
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
    compressor_note_flush();
    txn_end();
    txn_end_batch();
    reclaim_finish();
}

/* Returns whether the time ran out before the work did. */
static bool repeat_for(int64_t microseconds, bool (*step)(void))
{
    int64_t deadline = clock_monotonic_microseconds() + microseconds;
    while (step())
        if (clock_monotonic_microseconds() >= deadline)
            return true;
    return false;
}

static bool configure_step(void)
{
    return policy_switch_step() || (!store_upkeep_is_held_back() && eviction_shrink());
}

void store_configure(const struct store_options *options)
{
    struct shard_rules rules = rules_for(options);
    newcomer_admit();
    /* Stop evicting first if that is wanted, and start only once the new rules are in place. */
    if (options->maxmemory_policy == MAXMEMORY_NOEVICTION)
        eviction_allow(false);
    policy_switch_begin(&rules);
    set_limits(options);
    shards_refresh_thread();
    repeat_for(CONFIGURE_MICROSECONDS, configure_step);
}

void store_set_never_evict(const struct never_evict_rules *rules)
{
    newcomer_admit();
    database_lock_all();
    shards_lock_all();
    never_evict_set(rules);
    shards_unlock_all();
    policy_switch_review_keys();
    repeat_for(CONFIGURE_MICROSECONDS, configure_step);
}

static bool remove_some_keys(void)
{
    if (store_upkeep_is_held_back())
        return false;
    return budget_is_exceeded() ? eviction_try_shrink() : sweep_dead_keys();
}

static bool upkeep_step(void)
{
    bool has_switched = policy_switch_step(), has_removed = remove_some_keys();
    return has_switched || has_removed || compressor_step() || compaction_step();
}

bool store_upkeep(int64_t microseconds)
{
    txn_begin_batch();
    bool has_more = repeat_for(microseconds, upkeep_step);
    budget_forgive();
    budget_publish();
    txn_end_batch();
    /* An idle thread would keep the last of what it freed, and their slabs, for good. */
    if (!has_more && reclaim_flush())
        memory_empty_thread_cache();
    return has_more;
}
