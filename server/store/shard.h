/* One instance of the eviction policy, behind its lock. shards.h says how they are used. */
#pragma once

#include "policies/policy.h"
#include "server/store/key.h"
#include "server/store/never_evict.h"
#include "server/store/seqlock.h"

/* It has a second policy while policy_switch.h moves its keys from the older to the newer. */
struct shard {
    /* Read by any thread, and seldom written. */
    _Alignas(CACHE_LINE) struct policy *_Atomic policies[2]; /* by generation; one may be NULL */
    _Atomic size_t resident; /* to within a small share, and 0 exactly */

    _Alignas(CACHE_LINE) struct seqlock lock;
    bool was_in_read_section; /* its holder, before it locked */
    unsigned newer;           /* the generation of the policy that `spec` describes */
    struct policy_spec spec;
    bool volatile_only; /* as it was when that policy began */
    struct policy_totals reported[2];
};

extern struct shard *all_shards;
extern unsigned shard_count;
/* What this thread tells the policies of itself. */
extern _Thread_local struct policy_thread shard_thread;
/* Keys with no TTL stay out of the policy. */
extern _Atomic bool shards_are_volatile_only;

/* With more shards than an item can name, each key keeps to that of its hash. */
static inline bool shards_are_too_many_to_name(void)
{
    return shard_count > 1U << SHARD_BITS;
}

static inline struct shard *shard_of(const struct item *item)
{
    if (UNLIKELY(shards_are_too_many_to_name()))
        return &all_shards[hash_shard(hash_bytes(item_key(item)), shard_count)];
    return &all_shards[item_shard(item)];
}

static inline struct policy *shard_policy(struct shard *shard, unsigned generation)
{
    return atomic_load_explicit(&shard->policies[generation], memory_order_acquire);
}

/* With no lock, this may be NULL. */
static inline struct policy *shard_policy_of(struct shard *shard, const struct item *item)
{
    return shard_policy(shard, node_generation(&item->node));
}

/* Needs its stripe or a shard. */
static inline bool item_is_evictable(const struct item *item)
{
    return (!RELAXED_LOAD(shards_are_volatile_only) || item_expiry(item) != NEVER_EXPIRES) &&
           !never_evict_covers(item);
}

enum {
    FINGERPRINT_HASH_BITS = 64 - KEYSPACE_ID_BITS
};

/* The keyspace takes the place of bits that the table does not use. */
static inline uint64_t key_fingerprint(unsigned keyspace, uint64_t hash)
{
    return hash % (UINT64_C(1) << FINGERPRINT_HASH_BITS) | (uint64_t)keyspace
                                                               << FINGERPRINT_HASH_BITS;
}

static inline unsigned fingerprint_keyspace(uint64_t fingerprint)
{
    return (unsigned)(fingerprint >> FINGERPRINT_HASH_BITS);
}

/* Whoever holds a shard is in a read section, which its policies need. */
void shard_lock(struct shard *shard);
bool shard_trylock(struct shard *shard);
void shard_unlock(struct shard *shard);

/* These need the lock. */

/* Makes the newer policy. There must be only one so far, or none. */
void shard_add_policy(struct shard *shard, const struct policy_spec *spec);
/* Retires the older one, which must be empty. */
void shard_drop_older(struct shard *shard);

static inline struct policy *shard_newer(struct shard *shard)
{
    return shard_policy(shard, shard->newer);
}

/* NULL unless the shard is changing policies. */
static inline struct policy *shard_older(struct shard *shard)
{
    return shard_policy(shard, !shard->newer);
}

/* `weight` is as item_weight() gives it. */
void shard_announce(struct policy *policy, const struct item *item, uint64_t hash, size_t weight,
                    struct policy_arrival *arrival);
/* For want of memory the item may be left out. */
void shard_insert(struct policy *policy, struct item *item, uint64_t hash, size_t weight);

/* These need only a read section. */
const void *shard_ghost_home(unsigned keyspace, uint64_t hash);
bool shard_ghost_awaits(uint64_t fingerprint);
