/*
 * FIFO-reinsertion, replayed. A reinsertion that led to no hit is remembered, by the position of
 * the request that earned it, and is not made in later passes.
 */
#include <limits.h>

#include "bench/sim/offline.h"
#include "policies/list.h"
#include "policies/registry.h"
#include "server/base/macros.h"
#include "server/base/memory.h"

enum {
    UNUSED,
    HIT,
    REINSERTED
};

struct replay {
    struct cache cache; /* its notes are the position of each key's last request */
    uint8_t *wasted;    /* a bit for each position */
};

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)fingerprint, (void)thread;
    node_set_state(node, HIT);
    return POLICY_DONE;
}

static bool earns_round(struct queue *queue, struct policy_node *node,
                        const struct policy_thread *thread)
{
    (void)thread;
    struct replay *replay = CONTAINER_OF(queue->host->context, struct replay, cache);
    int64_t position = replay->cache.notes[node - replay->cache.nodes];
    uint8_t *byte = &replay->wasted[position / CHAR_BIT], bit = (uint8_t)(1 << position % CHAR_BIT);
    if (node_state(node) == REINSERTED)
        *byte |= bit;
    if (node_state(node) != HIT || *byte & bit)
        return false;
    node_set_state(node, REINSERTED);
    return true;
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return list_reinsert_while(queue, thread, earns_round);
}

static struct outcome replay_once(struct replay *replay, const struct trace *trace,
                                  struct capacity capacity)
{
    static const struct policy_rule rule = {.layout = &list_layout, .hit = hit, .victim = victim};
    struct cache *cache = &replay->cache;
    cache_start(cache, &(struct policy_spec){&single_frame, &rule, 0}, trace, capacity);
    cache->notes = memory_zeroed(trace->keys, sizeof *cache->notes);
    for (struct block block = {0}; trace_next_block(trace, &block);) {
        for (size_t i = 0; i < block.count; i++) {
            if (block.steps[i].operation == OPERATION_READ)
                cache->notes[block.steps[i].key] = (int64_t)(block.start + i);
            cache_play(cache, block.steps[i]);
        }
    }
    return cache_finish(cache);
}

static struct outcome replay_passes(const struct trace *trace, struct capacity capacity,
                                    double passes)
{
    struct replay replay = {.wasted = memory_zeroed(trace->length / CHAR_BIT + 1, 1)};
    struct outcome outcome = {0};
    for (int pass = 0; pass < (int)passes; pass++)
        outcome = replay_once(&replay, trace, capacity);
    memory_free(replay.wasted);
    return outcome;
}

const struct offline_policy offline_fr = {
    .name = "offline-fr",
    .parameter = {"number of passes", .usual = 5, .least = 1, .most = 1000, .whole = true},
    .value_is_passes = true,
    .replay = replay_passes,
};
