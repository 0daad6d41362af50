/*
 * The eviction policy as the store runs it: one instance for each share of the hash space, each
 * behind a lock. A call about an item needs a read section and, except for a hit, the item's
 * stripe.
 */
#pragma once

#include "policies/policy.h"
#include "server/store/item.h"
#include "server/store/stripes.h"

enum {
    MAX_SHARDS = 256
};

struct shard_rules {
    struct policy_spec spec;
    bool volatile_only; /* keys with no TTL stay out of the policy */
    bool by_expiry;     /* the order depends on the TTL */
    size_t capacity;    /* of all shards together, in keys; 0 under a byte limit */
};

/* A key that is in the table and about to enter its policy. */
struct admission {
    struct item *item;
    uint64_t hash;
    const struct policy *policy;
    struct policy_arrival arrival;
};

/* An item that has left its policy and is still in the table, with its stripe locked. */
struct victim {
    struct item *item;
    uint64_t hash;
    enum lock_result locked;
};

enum {
    MAX_VICTIMS = 16
};

struct victims {
    size_t count;
    struct victim list[MAX_VICTIMS];
};

void shards_create(unsigned count, const struct shard_rules *rules);
unsigned shards_count(void);
/* Moves the items to the new policy in their old order, pausing one shard at a time. */
void shards_change_rules(const struct shard_rules *rules);
void shards_set_lfu(unsigned log_factor, unsigned decay_minutes);
/* Renews what this thread's calls know of the time and the lfu settings. */
void shards_refresh_thread(void);

void shards_hit(struct item *item, uint64_t hash);
/* Puts the item in its policy or takes it out, as its TTL and the rules demand. */
void shards_enrol(struct item *item, uint64_t hash);
void shards_expiry_changed(struct item *item, uint64_t hash);
void shards_replace(struct item *old, struct item *fresh, uint64_t hash);
/* Returns whether the item was in its policy. */
bool shards_remove(struct item *item, uint64_t hash);

/* shards_enrol() in two halves, for evicting in between as the policies define it. */
void shards_announce(struct admission *admission);
void shards_admit(struct admission *admission);
/*
 * `admission` may be NULL. Finds none if there is no item, or if other threads hold those it tried.
 * Unlock their stripes only after removing all of them, since two may share one.
 */
void shards_take_victims(const struct admission *admission, size_t most, struct victims *victims);
bool shards_are_empty(void);

unsigned shards_frequency(const struct item *item);
void shards_set_frequency(struct item *item, unsigned frequency);

void shards_lock_all(void);
void shards_unlock_all(void);
/* These need the shards locked. The walk goes in the queues' order, the coldest first. */
size_t shards_resident(unsigned shard);
bool shards_would_spare(unsigned shard, const struct policy_node *node);
void shards_walk(unsigned shard, void (*visit)(void *context, struct policy_node *), void *context);
