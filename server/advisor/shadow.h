/* A miniature cache: a real policy, over copies of sampled keys that hold no values. */
#pragma once

#include "server/advisor/sample.h"

struct shadow_counts {
    uint64_t hits, misses, promotions, evictions;
};

struct shadow {
    struct policy_clock clock;
    struct policy *policy;
    struct policy_spec spec;
    struct policy_thread thread;
    unsigned index;
    bool volatile_only, by_expiry, ignores_size;
    size_t empty_policy_memory;
    size_t keys, bytes, key_limit, byte_limit;
    struct shadow_counts counts;
    uint64_t promotions_taken;
};

/* What a key takes of the real cache's table, at the least. model_fit() deducts the rest. */
enum {
    TABLE_BYTES_PER_KEY = 11
};

/* Starts a zeroed shadow, or moves a running one's keys to the new policy as the store does. */
void shadow_set_policy(struct shadow *shadow, unsigned index, const struct shadow_config *config);
/* Leaves its copies to sample_close(). */
void shadow_close(struct shadow *shadow);
/* SIZE_MAX is no limit. The policy's own memory comes out of `bytes`. */
void shadow_set_limits(struct shadow *shadow, size_t keys, size_t bytes);
/* What grows with its keys. An empty policy's own cost is not to be scaled up with the sample. */
size_t shadow_policy_memory(const struct shadow *shadow);
/* Since the last call. */
struct shadow_counts shadow_take_counts(struct shadow *shadow);

void shadow_hit(struct shadow *shadow, struct copy *copy);
/* Evicts to make room. The key stays out if it cannot fit. The record must be held. */
void shadow_insert(struct shadow *shadow, struct record *record, int64_t expires_at);
void shadow_remove(struct shadow *shadow, struct copy *copy);
void shadow_set_expiry(struct shadow *shadow, struct copy *copy, int64_t expires_at);
/* Call when the record's size has changed. */
void shadow_resized(struct shadow *shadow, struct copy *copy, size_t old_size);

/* The promotions that the policy makes for each further hit on a key that is already hot. */
double shadow_promotions_per_repeat(const struct policy_spec *spec);
