/*
 * The eviction policy as the store runs it: several instances, each behind a lock.
 *
 * A thread has a shard to itself for a run of new keys: they join it, and it gives their victims.
 * So its lock, ends and clock stay on that core. The thread then takes the next shard in turn, so
 * all shards get like shares of the same keys, whichever threads are busy.
 *
 * A call about an item needs the item's stripe, except that a hit or a seek needs only a read
 * section.
 */
#pragma once

#include "server/store/policy_switch.h"

enum {
    MAX_SHARDS = 256
};

/* A key that is in the table and about to enter its policy. */
struct admission {
    struct item *item;
    uint64_t hash;
    const struct policy *policy;
    struct policy_arrival arrival;
};

void shards_create(unsigned count, const struct shard_rules *rules);
unsigned shards_count(void);
void shards_set_lfu(unsigned log_factor, unsigned decay_minutes);
/* Renews what this thread's calls know of the time and the lfu settings. */
void shards_refresh_thread(void);

/* The shard for this thread's next new key. */
unsigned shards_choose(uint64_t hash, size_t bytes);

/* The key was wanted and absent. Needs a read section, and locks only if it has a ghost to credit.
 */
void shards_miss(uint64_t fingerprint);
/* Another prefix has taken that number. */
void shards_forget_prefix(unsigned prefix);

void shards_hit(struct item *item, uint64_t hash);
void shards_seek(struct item *item);
/* Puts the item in its policy, if its TTL and the rules allow. */
void shards_enrol(struct item *item, uint64_t hash);
void shards_expiry_changed(struct item *item, uint64_t hash);
/* For a collection that took `old_bytes` when it was last counted. */
void shards_size_changed(struct item *item, size_t old_bytes);
void shards_replace(struct item *old, struct item *fresh, uint64_t hash);
/* Returns whether the item was in its policy. */
bool shards_remove(struct item *item);

/* shards_enrol() in two halves, for evicting in between as the policies define it. */
void shards_announce(struct admission *admission);
void shards_admit(struct admission *admission);
bool shards_are_empty(void);

unsigned shards_frequency(const struct item *item);
void shards_set_frequency(struct item *item, unsigned frequency);

void shards_lock_all(void);
void shards_unlock_all(void);
/* These need the shards locked. The walk goes in the queues' order, the coldest first. */
size_t shards_resident(unsigned shard);
bool shards_would_spare(const struct item *item);
void shards_walk(unsigned shard, void (*visit)(void *context, struct policy_node *), void *context);
