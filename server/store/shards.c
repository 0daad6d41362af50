#include "server/store/shards.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/store/budget.h"

enum {
    /* A run is too small a part of its shard to disturb the order. */
    RUNS_PER_SHARD = 128,
    LONGEST_RUN = 256,
    WEIGHT_PRECISION_BITS = 4
};

static _Atomic unsigned lfu_log_factor, lfu_decay_minutes;

void shards_create(unsigned count, const struct shard_rules *rules)
{
    all_shards = memory_lines(count * sizeof *all_shards);
    shard_count = count;
    shards_are_volatile_only = rules->volatile_only;
    policy_switch_begin(rules);
}

unsigned shards_count(void)
{
    return shard_count;
}

void shards_set_lfu(unsigned log_factor, unsigned decay_minutes)
{
    lfu_log_factor = log_factor;
    lfu_decay_minutes = decay_minutes;
}

void shards_refresh_thread(void)
{
    if (UNLIKELY(!shard_thread.random))
        shard_thread.random = random_next();
    shard_thread.minutes = (uint32_t)(clock_now() / 60000);
    shard_thread.lfu_log_factor = RELAXED_LOAD(lfu_log_factor);
    shard_thread.lfu_decay_minutes = RELAXED_LOAD(lfu_decay_minutes);
}

/* Runs */

static _Thread_local struct {
    unsigned shard;
    int64_t keys_left, bytes_left;
} run;

static void begin_run(void)
{
    static _Alignas(CACHE_LINE) _Atomic unsigned runs_begun;
    run.shard = runs_begun++ % shard_count;
    size_t length = RELAXED_LOAD(all_shards[run.shard].resident) / RUNS_PER_SHARD;
    length = length < LONGEST_RUN ? length : LONGEST_RUN;
    /* Runs of one length could fall into step with the application's own pattern. */
    run.keys_left = (int64_t)(length - random_below(length / 4 + 1)) + 1;
    /* Large values end a run early, or one shard would get a whole burst of them. */
    run.bytes_left = (int64_t)(2 * budget_used_bytes() / shard_count / RUNS_PER_SHARD);
}

unsigned shards_choose(uint64_t hash, size_t bytes)
{
    if (shard_count == 1 || shards_are_too_many_to_name() || policy_switch_needs_affinity())
        return hash_shard(hash, shard_count);
    if (run.keys_left <= 0 || run.bytes_left <= 0)
        begin_run();
    run.keys_left--;
    run.bytes_left -= (int64_t)bytes;
    return run.shard;
}

/* Learning */

void shards_miss(uint64_t fingerprint)
{
    if (!shard_ghost_awaits(fingerprint))
        return;
    /* The shards pool what they learn, so any will do. That of a run is in this core's cache. */
    struct shard *shard = &all_shards[run.keys_left > 0 ? run.shard : random_below(shard_count)];
    shard_lock(shard);
    policy_miss(shard_newer(shard), fingerprint);
    shard_unlock(shard);
}

void shards_forget_prefix(unsigned prefix)
{
    for (struct shard *shard = all_shards; shard < all_shards + shard_count; shard++) {
        shard_lock(shard);
        policy_forget_prefix(shard_newer(shard), prefix);
        shard_unlock(shard);
    }
}

/* Items */

void shards_hit(struct item *item, uint64_t hash)
{
    struct shard *shard = shard_of(item);
    struct policy *policy = shard_policy_of(shard, item);
    if (UNLIKELY(!policy))
        return;
    uint64_t fingerprint = key_fingerprint(item->keyspace, hash);
    enum policy_followup followup = policy_hit(policy, &item->node, fingerprint, &shard_thread);
    if (LIKELY(followup == POLICY_DONE))
        return;

    if (followup == POLICY_PROMOTE)
        shard_lock(shard);
    else if (!shard_trylock(shard))
        return;
    if (node_is_resident(&item->node) && shard_policy_of(shard, item) == policy)
        policy_promote(policy, &item->node, fingerprint, &shard_thread);
    shard_unlock(shard);
}

void shards_seek(struct item *item)
{
    const struct policy *policy = shard_policy_of(shard_of(item), item);
    if (policy)
        policy_seek(policy, &item->node);
}

static struct shard *lock_shard_of(const struct item *item)
{
    shard_lock(shard_of(item));
    return shard_of(item);
}

void shards_enrol(struct item *item, uint64_t hash)
{
    struct shard *shard = lock_shard_of(item);
    shard_enrol(shard, item, hash);
    shard_unlock(shard);
}

static void follow_expiry(struct shard *shard, struct item *item, uint64_t hash)
{
    struct policy *policy = shard_policy_of(shard, item);
    if (node_is_resident(&item->node) &&
        (!item_is_evictable(item) || policy_orders_by_deadline(policy)))
        policy_remove(policy, &item->node);
    shard_enrol(shard, item, hash);
}

void shards_expiry_changed(struct item *item, uint64_t hash)
{
    /* Should the rules be changing just now, the walk of all keys that follows sets this right. */
    if (!RELAXED_LOAD(shards_are_volatile_only))
        return;
    struct shard *shard = lock_shard_of(item);
    follow_expiry(shard, item, hash);
    shard_unlock(shard);
}

static bool are_alike(size_t bytes, size_t other)
{
    return (bytes ^ other) < bytes >> WEIGHT_PRECISION_BITS;
}

void shards_size_changed(struct item *item, size_t old_bytes)
{
    if (are_alike(item_object(item)->bytes, old_bytes))
        return;
    struct shard *shard = lock_shard_of(item);
    if (node_is_resident(&item->node))
        policy_reweigh(shard_policy_of(shard, item), &item->node, item_weight(item));
    shard_unlock(shard);
}

void shards_replace(struct item *old, struct item *fresh, uint64_t hash)
{
    struct shard *shard = lock_shard_of(old);
    if (node_is_resident(&old->node)) {
        struct policy *policy = shard_policy_of(shard, old);
        policy_replace(policy, &old->node, &fresh->node);
        policy_reweigh(policy, &fresh->node, item_weight(fresh));
    } else if (item_is_exempt(old)) {
        item_set_exempt(old, false);
    }
    if (item_expiry(old) != item_expiry(fresh))
        follow_expiry(shard, fresh, hash);
    else
        shard_enrol(shard, fresh, hash);
    shard_unlock(shard);
}

bool shards_remove(struct item *item)
{
    struct shard *shard = lock_shard_of(item);
    bool was_resident = node_is_resident(&item->node);
    if (was_resident)
        policy_remove(shard_policy_of(shard, item), &item->node);
    else if (item_is_exempt(item))
        item_set_exempt(item, false);
    shard_unlock(shard);
    return was_resident;
}

void shards_announce(struct admission *admission)
{
    struct item *item = admission->item;
    struct shard *shard = lock_shard_of(item);
    if (item_is_evictable(item) && !shard_older(shard)) {
        admission->policy = shard_newer(shard);
        shard_announce(shard_newer(shard), item, admission->hash, item_weight(item),
                       &admission->arrival);
    }
    shard_unlock(shard);
}

void shards_admit(struct admission *admission)
{
    struct item *item = admission->item;
    struct shard *shard = lock_shard_of(item);
    if (admission->policy == shard_newer(shard))
        policy_insert(shard_newer(shard), &item->node, &admission->arrival, &shard_thread);
    else
        shard_enrol(shard, item, admission->hash);
    shard_unlock(shard);
}

bool shards_are_empty(void)
{
    for (unsigned i = 0; i < shard_count; i++)
        if (RELAXED_LOAD(all_shards[i].resident))
            return false;
    return true;
}

/* A key that has yet to move to lfu will begin there as a new one. */
unsigned shards_frequency(const struct item *item)
{
    const struct policy *policy = shard_policy_of(shard_of(item), item);
    bool is_waiting = node_is_resident(&item->node) && !(policy && policy_is_lfu(policy));
    return is_waiting ? POLICY_LFU_FIRST_FREQUENCY
                      : policy_lfu_frequency(&item->node, &shard_thread);
}

void shards_set_frequency(struct item *item, unsigned frequency)
{
    struct shard *shard = lock_shard_of(item);
    if (node_is_resident(&item->node) && node_generation(&item->node) != shard->newer)
        policy_switch_move(shard, item);
    if (policy_is_lfu(shard_newer(shard)))
        policy_lfu_set_frequency(&item->node, frequency, &shard_thread);
    shard_unlock(shard);
}

/* All at once */

void shards_lock_all(void)
{
    for (unsigned i = 0; i < shard_count; i++)
        shard_lock(&all_shards[i]);
}

void shards_unlock_all(void)
{
    for (unsigned i = shard_count; i-- > 0;)
        shard_unlock(&all_shards[i]);
}

size_t shards_resident(unsigned shard)
{
    return all_shards[shard].reported[0].resident + all_shards[shard].reported[1].resident;
}

bool shards_would_spare(const struct item *item)
{
    return policy_would_spare(shard_policy_of(shard_of(item), item), &item->node);
}

void shards_walk(unsigned shard, void (*visit)(void *context, struct policy_node *), void *context)
{
    policy_walk(shard_newer(&all_shards[shard]), visit, context);
    if (shard_older(&all_shards[shard]))
        policy_walk(shard_older(&all_shards[shard]), visit, context);
}
