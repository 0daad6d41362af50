/*
 * Changes the policy while the store runs. Each shard's keys move to the new policy in slices, the
 * coldest first. Until that is done new keys join the old one and victims come from the new, so the
 * order of all is kept.
 */
#pragma once

#include "server/store/shard.h"

struct shard_rules {
    struct policy_spec spec;
    bool volatile_only; /* keys with no TTL stay out of the policy */
    size_t capacity;    /* of all shards together, in keys; 0 under a byte limit */
};

/* Needs a read section, and only one thread may call it at a time. */
void policy_switch_begin(const struct shard_rules *rules);
/* For when the keys that may be evicted have changed. */
void policy_switch_review_keys(void);
/* Needs a read section. Does a little of what is left, and returns whether it did. */
bool policy_switch_step(void);
bool policy_switch_is_running(void);
/* Whether the policy that was last asked for needs each key in the shard of its hash. */
bool policy_switch_needs_affinity(void);

/* These need the shard's lock, and an older policy. */
void policy_switch_move_some(struct shard *shard);
/* Out of turn. This needs the item's stripe too. */
void policy_switch_move(struct shard *shard, struct item *item);

/* Puts the item in a policy if it belongs there, or exempts it. Needs its stripe and its shard. */
void shard_enrol(struct shard *shard, struct item *item, uint64_t hash);
