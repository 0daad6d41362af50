/* Belady's policy, and early eviction, which drops an object as soon as it is known to be dead. */
#include "bench/sim/offline.h"
#include "policies/registry.h"
#include "server/base/memory.h"

static struct outcome replay_belady(const struct trace *trace, struct capacity capacity,
                                    double unused)
{
    (void)unused;
    struct cache cache;
    struct policy_spec soonest_first = policy_spec_ttl();
    cache_start(&cache, &soonest_first, trace, capacity);
    cache.notes = memory_zeroed(trace->keys, sizeof *cache.notes);

    int64_t future[STEPS_PER_BLOCK];
    for (struct block block = {0}; trace_next_block(trace, &block);) {
        spool_read(trace->future, block.start, future, block.count);
        for (size_t i = 0; i < block.count; i++) {
            cache_set_deadline(&cache, block.steps[i].key, -future[i]);
            cache_play(&cache, block.steps[i]);
        }
    }
    return cache_finish(&cache);
}

/* Under a byte limit, the number of objects that would fit at the size of those now resident. */
static double capacity_in_objects(const struct cache *cache)
{
    if (!cache->sizes || !cache->used)
        return (double)cache->limit;
    double resident = (double)policy_totals(cache->policy).resident;
    return resident * (double)cache->limit / (double)cache->used;
}

static void evict_early(struct cache *cache, struct step step)
{
    bool resident = node_is_resident(&cache->nodes[step.key]);
    cache->outcome.misses += !resident && step.operation == OPERATION_READ;
    cache->outcome.evictions++;
    cache->outcome.early_evictions++;
    cache_drop(cache, step.key);
}

static struct outcome replay_early(const struct trace *trace, struct capacity capacity,
                                   double tolerance, struct policy_spec fallback)
{
    struct cache cache;
    cache_start(&cache, &fallback, trace, capacity);
    int64_t future[STEPS_PER_BLOCK];
    for (struct block block = {0}; trace_next_block(trace, &block);) {
        spool_read(trace->future, block.start, future, block.count);
        for (size_t i = 0; i < block.count; i++) {
            double now = (double)(block.start + i);
            double miss_ratio = ((double)cache.outcome.misses + 1) / (now + 1);
            double horizon = tolerance * capacity_in_objects(&cache) / miss_ratio;
            bool dead = future[i] == NEVER || (double)future[i] - now > horizon;
            if (dead && block.steps[i].operation != OPERATION_DELETE)
                evict_early(&cache, block.steps[i]);
            else
                cache_play(&cache, block.steps[i]);
        }
    }
    return cache_finish(&cache);
}

static struct outcome replay_random(const struct trace *trace, struct capacity capacity,
                                    double tolerance)
{
    return replay_early(trace, capacity, tolerance, policy_spec_random());
}

static struct outcome replay_random_lru(const struct trace *trace, struct capacity capacity,
                                        double tolerance)
{
    struct policy_spec spec = {&single_frame, &random_lru_rule, random_lru_rule.parameter.usual};
    return replay_early(trace, capacity, tolerance, spec);
}

const struct offline_policy belady = {.name = "belady", .replay = replay_belady};

const struct offline_policy belady_random = {
    .name = "belady-random",
    .parameter = {"tolerance", .usual = 5, .most = 1e30},
    .evicts_early = true,
    .replay = replay_random,
};

const struct offline_policy belady_random_lru = {
    .name = "belady-random-lru",
    .parameter = {"tolerance", .usual = 5, .most = 1e30},
    .evicts_early = true,
    .replay = replay_random_lru,
};
