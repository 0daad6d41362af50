#include "bench/sim/cache.h"

#include <err.h>
#include <stdlib.h>

#include "server/base/memory.h"

enum {
    PREFETCH_DISTANCE = 8
};

static uint32_t key_of(const struct cache *cache, const struct policy_node *node)
{
    return (uint32_t)(node - cache->nodes);
}

/* The key itself, for find(), above a one-to-one hash of it, for the ghosts. */
static uint64_t fingerprint_of(uint32_t key)
{
    uint32_t hash = (key + 1) * 0x9e3779b1;
    return (uint64_t)key << 32 | (hash ^ hash >> 16);
}

static uint64_t fingerprint(void *cache, const struct policy_node *node)
{
    return fingerprint_of(key_of(cache, node));
}

static struct policy_node *find(void *context, uint64_t wanted)
{
    const struct cache *cache = context;
    return &cache->nodes[wanted >> 32];
}

static int64_t deadline_of(void *context, const struct policy_node *node)
{
    const struct cache *cache = context;
    return cache->notes[key_of(cache, node)];
}

static void retire(void *context, void *block)
{
    (void)context;
    free(block);
}

static void need_memory(bool enough)
{
    if (!enough)
        errx(EXIT_FAILURE, "out of memory; fewer --threads need less");
}

void cache_start(struct cache *cache, const struct policy_spec *spec, const struct trace *trace,
                 struct capacity capacity)
{
    struct policy_host host = {cache, &cache->clock, fingerprint,
                               find,  deadline_of,   .retire = retire};
    *cache = (struct cache){.limit = (uint64_t)capacity.amount};
    cache->nodes = memory_zeroed(trace->keys, sizeof *cache->nodes);
    cache->policy = policy_create(spec, &host);
    need_memory(cache->policy);
    if (capacity.unit == CAPACITY_BYTES)
        cache->sizes = memory_zeroed(trace->keys, sizeof *cache->sizes);
    else
        policy_set_capacity(cache->policy, cache->limit);
}

struct outcome cache_finish(struct cache *cache)
{
    cache->outcome.promotions = policy_totals(cache->policy).promotions;
    policy_destroy(cache->policy);
    memory_free(cache->nodes);
    memory_free(cache->sizes);
    memory_free(cache->notes);
    return cache->outcome;
}

static uint64_t size_of(const struct cache *cache, uint32_t key)
{
    return cache->sizes ? cache->sizes[key] : 1;
}

static void make_room(struct cache *cache, uint64_t size, const struct policy_arrival *arrival)
{
    while (cache->used + size > cache->limit) {
        struct policy_node *victim = policy_victim(cache->policy, arrival, &cache->thread);
        policy_evict(cache->policy, victim, arrival);
        cache->used -= size_of(cache, key_of(cache, victim));
        cache->outcome.evictions++;
    }
}

static void insert(struct cache *cache, struct step step)
{
    if (cache->sizes)
        cache->sizes[step.key] = step.size;
    uint64_t size = size_of(cache, step.key);
    if (size > cache->limit)
        return;
    struct policy_arrival arrival =
        policy_announce(cache->policy, fingerprint_of(step.key), &cache->thread);
    arrival.weight = size;
    make_room(cache, size, &arrival);
    need_memory(policy_insert(cache->policy, &cache->nodes[step.key], &arrival, &cache->thread));
    cache->used += size;
}

static void resize(struct cache *cache, struct step step)
{
    if (step.size > cache->limit) {
        cache_drop(cache, step.key);
        return;
    }
    cache->used = cache->used - cache->sizes[step.key] + step.size;
    cache->sizes[step.key] = step.size;
    policy_reweigh(cache->policy, &cache->nodes[step.key], step.size);
    make_room(cache, 0, NULL);
}

/*
 * A write to a resident key is not passed on as a hit. Most writes in a trace refill the traced
 * cache after a miss, and the read that missed there has already been played here.
 */
void cache_play(struct cache *cache, struct step step)
{
    struct policy_node *node = &cache->nodes[step.key];
    if (step.operation == OPERATION_DELETE) {
        cache_drop(cache, step.key);
    } else if (!node_is_resident(node)) {
        cache->outcome.misses += step.operation == OPERATION_READ;
        insert(cache, step);
    } else {
        uint64_t print = fingerprint_of(step.key);
        if (step.operation == OPERATION_READ &&
            policy_hit(cache->policy, node, print, &cache->thread) != POLICY_DONE)
            policy_promote(cache->policy, node, print, &cache->thread);
        if (cache->sizes && cache->sizes[step.key] != step.size)
            resize(cache, step);
    }
}

void cache_play_block(struct cache *cache, const struct block *block)
{
    for (size_t i = 0; i < block->count; i++) {
        if (i + PREFETCH_DISTANCE < block->count)
            __builtin_prefetch(&cache->nodes[block->steps[i + PREFETCH_DISTANCE].key]);
        cache_play(cache, block->steps[i]);
    }
}

void cache_drop(struct cache *cache, uint32_t key)
{
    if (node_is_resident(&cache->nodes[key])) {
        policy_remove(cache->policy, &cache->nodes[key]);
        cache->used -= size_of(cache, key);
    }
}

void cache_set_deadline(struct cache *cache, uint32_t key, int64_t deadline)
{
    struct policy_node *node = &cache->nodes[key];
    cache->notes[key] = deadline;
    if (node_is_resident(node)) {
        policy_remove(cache->policy, node);
        need_memory(policy_insert(cache->policy, node, NULL, &cache->thread));
    }
}
