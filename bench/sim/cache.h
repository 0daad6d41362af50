/* A cache of numbered keys with no values: the simulator's host for a policy. */
#pragma once

#include "bench/sim/capacity.h"
#include "policies/policy.h"

struct outcome {
    uint64_t misses, promotions;
    uint64_t evictions, early_evictions;
};

struct cache {
    struct policy_clock clock;
    struct policy *policy;
    struct policy_thread thread;
    struct policy_node *nodes; /* by key */
    uint32_t *sizes;           /* by key; NULL if the limit is in objects */
    uint64_t used, limit;
    struct outcome outcome;
    int64_t *notes; /* by key, for an offline policy; the ttl order takes them as deadlines */
};

void cache_start(struct cache *cache, const struct policy_spec *spec, const struct trace *trace,
                 struct capacity capacity);
struct outcome cache_finish(struct cache *cache);

void cache_play(struct cache *cache, struct step step);
void cache_play_block(struct cache *cache, const struct block *block);
/* Takes the key out, if it is there, without counting an eviction. */
void cache_drop(struct cache *cache, uint32_t key);
/* Sets the key's note, and tells the policy if its deadline has changed. */
void cache_set_deadline(struct cache *cache, uint32_t key, int64_t deadline);
