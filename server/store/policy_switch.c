#include "server/store/policy_switch.h"

#include <pthread.h>

#include "server/store/keyspace.h"

enum {
    KEYS_PER_STEP = 64
};

static pthread_mutex_t wanted_lock = PTHREAD_MUTEX_INITIALIZER; /* taken after any other */
static struct shard_rules wanted;
static _Atomic bool needs_affinity;
static _Atomic unsigned switching_shards;

/* Keys that could not be evicted are in no policy to be moved from, so a walk finds them. */
static struct {
    struct seqlock lock;
    _Atomic bool is_running;
    _Atomic bool is_wanted; /* once more: starting again at each change, it might never finish */
    unsigned keyspace_id, stripe;
    uint32_t position;
} walk;

static struct shard_rules wanted_rules(void)
{
    pthread_mutex_lock(&wanted_lock);
    struct shard_rules rules = wanted;
    pthread_mutex_unlock(&wanted_lock);
    return rules;
}

static bool follows(const struct shard *shard, const struct shard_rules *rules)
{
    return shard->spec.frame == rules->spec.frame && shard->spec.rule == rules->spec.rule &&
           shard->spec.value == rules->spec.value && shard->volatile_only == rules->volatile_only;
}

/* A shard that is in the middle of one change begins the next when it has finished. */
static void catch_up(struct shard *shard)
{
    struct shard_rules rules = wanted_rules();
    if (!shard_older(shard) && !follows(shard, &rules)) {
        shard_add_policy(shard, &rules.spec);
        shard->volatile_only = rules.volatile_only;
        switching_shards += shard_older(shard) != NULL;
    }
    policy_set_capacity(shard_newer(shard), (rules.capacity + shard_count - 1) / shard_count);
}

void policy_switch_begin(const struct shard_rules *rules)
{
    pthread_mutex_lock(&wanted_lock);
    wanted = *rules;
    pthread_mutex_unlock(&wanted_lock);
    needs_affinity = policy_spec_needs_affinity(&rules->spec);
    bool must_walk =
        atomic_exchange(&shards_are_volatile_only, rules->volatile_only) != rules->volatile_only;

    for (struct shard *shard = all_shards; shard < all_shards + shard_count; shard++) {
        shard_lock(shard);
        catch_up(shard);
        shard_unlock(shard);
    }
    if (must_walk)
        policy_switch_review_keys();
}

void policy_switch_review_keys(void)
{
    walk.is_wanted = true;
}

static bool has_keys_to_review(void)
{
    return RELAXED_LOAD(walk.is_wanted) || RELAXED_LOAD(walk.is_running);
}

bool policy_switch_is_running(void)
{
    return RELAXED_LOAD(switching_shards) || has_keys_to_review();
}

bool policy_switch_needs_affinity(void)
{
    return RELAXED_LOAD(needs_affinity);
}

/* Moving */

/* A collection whose stripe is busy goes in light, until it next changes. */
static size_t weight_if_known(const struct item *item, uint64_t hash)
{
    enum lock_result locked = item_is_string(item) ? LOCK_BUSY : stripe_trylock(hash_stripe(hash));
    size_t weight = locked == LOCK_BUSY ? item_size(item) + INDEX_BYTES_PER_KEY : item_weight(item);
    stripe_unlock(hash_stripe(hash), locked);
    return weight;
}

void policy_switch_move(struct shard *shard, struct item *item)
{
    policy_remove(shard_older(shard), &item->node);
    uint64_t hash = hash_bytes(item_key(item));
    bool was_restoring = shard_thread.is_restoring;
    shard_thread.is_restoring = true;
    if (item_is_evictable(item))
        shard_insert(shard_newer(shard), item, hash, weight_if_known(item, hash));
    shard_thread.is_restoring = was_restoring;
}

void policy_switch_move_some(struct shard *shard)
{
    struct policy *older = shard_older(shard);
    struct policy_node *node;
    for (int left = KEYS_PER_STEP; left > 0 && (node = policy_upcoming(older)); left--)
        policy_switch_move(shard, item_of_node(node));
    if (policy_upcoming(older))
        return;
    shard_drop_older(shard);
    catch_up(shard);
    switching_shards--;
}

static bool move_in_some_shard(void)
{
    static _Thread_local unsigned index;
    for (unsigned left = shard_count; left > 0; left--) {
        struct shard *shard = &all_shards[index++ % shard_count];
        if (!shard_policy(shard, 0) || !shard_policy(shard, 1) || !shard_trylock(shard))
            continue;
        if (shard_older(shard))
            policy_switch_move_some(shard);
        shard_unlock(shard);
        return true;
    }
    return false;
}

/* Walking */

void shard_enrol(struct shard *shard, struct item *item, uint64_t hash)
{
    bool is_covered = never_evict_covers(item);
    if (is_covered && node_is_resident(&item->node))
        policy_remove(shard_policy_of(shard, item), &item->node);
    if (is_covered != item_is_exempt(item))
        item_set_exempt(item, is_covered);
    if (!is_covered && !node_is_resident(&item->node) && item_is_evictable(item))
        shard_insert(shard_older(shard) ? shard_older(shard) : shard_newer(shard), item, hash,
                     item_weight(item));
}

static void enrol(void *count, struct item *item)
{
    ++*(size_t *)count;
    shard_lock(shard_of(item));
    shard_enrol(shard_of(item), item, hash_bytes(item_key(item)));
    shard_unlock(shard_of(item));
}

static bool enrol_in_segment(const struct table *table)
{
    enum lock_result locked = stripe_trylock(walk.stripe);
    if (locked == LOCK_BUSY)
        return false;
    for (size_t count = 0; count < KEYS_PER_STEP && walk.position < POSITION_COUNT;)
        walk.position = table_scan(table, walk.stripe, walk.position, enrol, &count);
    stripe_unlock(walk.stripe, locked);
    if (walk.position == POSITION_COUNT) {
        walk.position = 0;
        walk.stripe++;
    }
    return true;
}

static bool walk_on(void)
{
    if (!walk.is_running) {
        walk.keyspace_id = walk.stripe = walk.position = 0;
        walk.is_running = true;
        walk.is_wanted = false;
    }
    const struct keyspace *keyspace = keyspace_by_id(walk.keyspace_id);
    unsigned stripe = keyspace ? table_next_stripe(&keyspace->table, walk.stripe) : STRIPE_COUNT;
    if (stripe != walk.stripe)
        walk.position = 0;
    walk.stripe = stripe % STRIPE_COUNT;
    if (stripe < STRIPE_COUNT)
        return enrol_in_segment(&keyspace->table);
    walk.is_running = ++walk.keyspace_id < keyspace_id_limit();
    return true;
}

bool policy_switch_step(void)
{
    if (RELAXED_LOAD(switching_shards) && move_in_some_shard())
        return true;
    if (!has_keys_to_review() || !seqlock_try(&walk.lock))
        return false;
    bool did_some = has_keys_to_review() && walk_on();
    seqlock_release(&walk.lock);
    return did_some;
}
