#include "server/store/shards.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/random.h"
#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/reclaim.h"

enum {
    FINGERPRINT_HASH_BITS = 64 - KEYSPACE_ID_BITS,
    VICTIM_ATTEMPTS = 4,
    ENOUGH_VICTIM_BYTES = 4096
};

struct shard {
    /* Hits read this line, and only a change of rules writes it. */
    _Alignas(64) struct policy *_Atomic policy;
    _Atomic bool volatile_only, by_expiry;
    struct policy_spec spec;

    _Alignas(64) struct seqlock lock;
    _Atomic size_t resident;
    struct policy_totals reported;
};

static struct shard *shards;
static unsigned shard_count;
static struct policy_clock request_clock;
static _Atomic unsigned lfu_log_factor, lfu_decay_minutes;

static _Thread_local struct policy_thread thread;
static _Thread_local unsigned rival_index;

static struct shard *shard_of(uint64_t hash)
{
    return &shards[hash_shard(hash, shard_count)];
}

static struct policy *policy_of(struct shard *shard)
{
    return atomic_load_explicit(&shard->policy, memory_order_acquire);
}

static struct policy *lock(struct shard *shard)
{
    if (UNLIKELY(!seqlock_try(&shard->lock))) {
        counter_add(COUNTER_QUEUE_LOCK_WAITS, 1);
        seqlock_acquire(&shard->lock);
    }
    return policy_of(shard);
}

static void report_totals(struct shard *shard)
{
    struct policy_totals totals = policy_totals(policy_of(shard));
    counter_add(COUNTER_PROMOTIONS, (int64_t)(totals.promotions - shard->reported.promotions));
    if (totals.memory != shard->reported.memory)
        budget_charge_index((int64_t)(totals.memory - shard->reported.memory));
    RELAXED_STORE(shard->resident, totals.resident);
    shard->reported = totals;
}

static void unlock(struct shard *shard)
{
    report_totals(shard);
    seqlock_release(&shard->lock);
}

/* What a policy asks of its host */

/* The keyspace takes the place of the bits that chose the shard. */
static uint64_t fingerprint_of(const struct item *item, uint64_t hash)
{
    return hash % (UINT64_C(1) << FINGERPRINT_HASH_BITS) | (uint64_t)item->keyspace
                                                               << FINGERPRINT_HASH_BITS;
}

static uint64_t host_fingerprint(void *shard, const struct policy_node *node)
{
    (void)shard;
    const struct item *item = item_of_node(node);
    return fingerprint_of(item, hash_bytes(item_key(item)));
}

static struct policy_node *host_find(void *shard, uint64_t fingerprint)
{
    struct keyspace *keyspace = keyspace_by_id((unsigned)(fingerprint >> FINGERPRINT_HASH_BITS));
    struct item *item = keyspace ? table_guess(&keyspace->table, fingerprint) : NULL;
    if (!item)
        return NULL;
    uint64_t hash = hash_bytes(item_key(item));
    return shard_of(hash) == shard && fingerprint_of(item, hash) == fingerprint ? &item->node
                                                                                : NULL;
}

static int64_t host_deadline(void *shard, const struct policy_node *node)
{
    (void)shard;
    return item_expiry(item_of_node(node));
}

static void host_retire(void *shard, void *block)
{
    (void)shard;
    reclaim_free(block, 0);
}

/* Rules */

static struct policy *create_policy(struct shard *shard, const struct policy_spec *spec)
{
    struct policy_host host = {shard,     &request_clock, host_fingerprint,
                               host_find, host_deadline,  host_retire};
    struct policy *policy = policy_create(spec, &host);
    if (!policy)
        log_fatal("Out of memory creating an eviction policy.");
    return policy;
}

static void destroy_policy(void *policy)
{
    policy_destroy(policy);
}

static bool belongs_in_policy(struct shard *shard, const struct item *item)
{
    return !RELAXED_LOAD(shard->volatile_only) || item_expiry(item) != NEVER_EXPIRES;
}

/* An item that cannot be inserted for want of memory is merely never evicted. */
static void insert(struct policy *policy, struct item *item, uint64_t hash)
{
    struct policy_arrival arrival = policy_announce(policy, fingerprint_of(item, hash), &thread);
    policy_insert(policy, &item->node, &arrival, &thread);
}

static void move_to_new_policy(void *shard, struct policy_node *node)
{
    struct item *item = item_of_node(node);
    RELAXED_STORE(node->newer_high_and_place, NODE_NOWHERE);
    node_set_state(node, 0);
    if (belongs_in_policy(shard, item))
        insert(policy_of(shard), item, hash_bytes(item_key(item)));
}

static bool has_rules(struct shard *shard, const struct shard_rules *rules)
{
    return shard->spec.frame == rules->spec.frame && shard->spec.rule == rules->spec.rule &&
           shard->spec.value == rules->spec.value && shard->volatile_only == rules->volatile_only;
}

static void change_rules(struct shard *shard, const struct shard_rules *rules)
{
    struct policy *old = lock(shard);
    if (!old || !has_rules(shard, rules)) {
        shard->spec = rules->spec;
        shard->volatile_only = rules->volatile_only;
        shard->by_expiry = rules->by_expiry;
        shard->policy = create_policy(shard, &rules->spec);
        shard->reported.promotions = 0;
        if (old) {
            policy_walk(old, move_to_new_policy, shard);
            reclaim_in_background(destroy_policy, old);
        }
    }
    policy_set_capacity(policy_of(shard), (rules->capacity + shard_count - 1) / shard_count);
    unlock(shard);
}

void shards_change_rules(const struct shard_rules *rules)
{
    for (unsigned i = 0; i < shard_count; i++)
        change_rules(&shards[i], rules);
}

void shards_create(unsigned count, const struct shard_rules *rules)
{
    shards = memory_lines(count * sizeof *shards);
    shard_count = count;
    shards_change_rules(rules);
}

unsigned shards_count(void)
{
    return shard_count;
}

void shards_set_lfu(unsigned log_factor, unsigned decay_minutes)
{
    lfu_log_factor = log_factor;
    lfu_decay_minutes = decay_minutes;
}

void shards_refresh_thread(void)
{
    if (UNLIKELY(!thread.random))
        thread.random = random_next();
    thread.minutes = (uint32_t)(clock_now() / 60000);
    thread.lfu_log_factor = RELAXED_LOAD(lfu_log_factor);
    thread.lfu_decay_minutes = RELAXED_LOAD(lfu_decay_minutes);
}

/* Items */

void shards_hit(struct item *item, uint64_t hash)
{
    struct shard *shard = shard_of(hash);
    struct policy *policy = policy_of(shard);
    uint64_t fingerprint = fingerprint_of(item, hash);
    enum policy_followup followup = policy_hit(policy, &item->node, fingerprint, &thread);
    if (LIKELY(followup == POLICY_DONE))
        return;

    if (followup == POLICY_PROMOTE)
        lock(shard);
    else if (!seqlock_try(&shard->lock))
        return;
    if (policy_of(shard) == policy && node_is_resident(&item->node))
        policy_promote(policy, &item->node, fingerprint, &thread);
    unlock(shard);
}

static void enrol_locked(struct shard *shard, struct item *item, uint64_t hash, bool expiry_changed)
{
    bool belongs = belongs_in_policy(shard, item);
    bool is_misplaced = !belongs || (expiry_changed && RELAXED_LOAD(shard->by_expiry));
    if (is_misplaced && node_is_resident(&item->node))
        policy_remove(policy_of(shard), &item->node);
    if (belongs && !node_is_resident(&item->node))
        insert(policy_of(shard), item, hash);
}

void shards_enrol(struct item *item, uint64_t hash)
{
    struct shard *shard = shard_of(hash);
    lock(shard);
    enrol_locked(shard, item, hash, false);
    unlock(shard);
}

void shards_expiry_changed(struct item *item, uint64_t hash)
{
    /* Should the rules be changing just now, the pass over all keys that follows sets this right.
     */
    struct shard *shard = shard_of(hash);
    if (!RELAXED_LOAD(shard->volatile_only))
        return;
    lock(shard);
    enrol_locked(shard, item, hash, true);
    unlock(shard);
}

void shards_replace(struct item *old, struct item *fresh, uint64_t hash)
{
    struct shard *shard = shard_of(hash);
    struct policy *policy = lock(shard);
    if (node_is_resident(&old->node))
        policy_replace(policy, &old->node, &fresh->node);
    enrol_locked(shard, fresh, hash, item_expiry(old) != item_expiry(fresh));
    unlock(shard);
}

bool shards_remove(struct item *item, uint64_t hash)
{
    struct shard *shard = shard_of(hash);
    struct policy *policy = lock(shard);
    bool was_resident = node_is_resident(&item->node);
    if (was_resident)
        policy_remove(policy, &item->node);
    unlock(shard);
    return was_resident;
}

/* Admission and eviction */

void shards_announce(struct admission *admission)
{
    struct shard *shard = shard_of(admission->hash);
    struct policy *policy = lock(shard);
    if (belongs_in_policy(shard, admission->item)) {
        admission->policy = policy;
        admission->arrival =
            policy_announce(policy, fingerprint_of(admission->item, admission->hash), &thread);
    }
    unlock(shard);
}

void shards_admit(struct admission *admission)
{
    struct shard *shard = shard_of(admission->hash);
    struct policy *policy = lock(shard);
    if (policy == admission->policy)
        policy_insert(policy, &admission->item->node, &admission->arrival, &thread);
    else
        enrol_locked(shard, admission->item, admission->hash, false);
    unlock(shard);
}

static enum lock_result try_stripe(const struct victims *victims, unsigned stripe)
{
    for (size_t i = 0; i < victims->count; i++)
        if (hash_stripe(victims->list[i].hash) == stripe)
            return LOCK_ALREADY_HELD;
    return stripe_trylock(stripe);
}

static void search_locked(struct shard *shard, const struct policy_arrival *arrival, size_t most,
                          struct victims *victims)
{
    struct policy *policy = policy_of(shard);
    size_t failures = 0, bytes = 0;
    while (victims->count < most && bytes < ENOUGH_VICTIM_BYTES && failures < VICTIM_ATTEMPTS) {
        struct policy_node *node = policy_victim(policy, arrival, &thread);
        if (!node)
            return;
        struct victim victim = {.item = item_of_node(node)};
        victim.hash = hash_bytes(item_key(victim.item));
        victim.locked = try_stripe(victims, hash_stripe(victim.hash));

        if (victim.locked == LOCK_BUSY) {
            policy_spare(policy, node);
            failures++;
        } else if (belongs_in_policy(shard, victim.item)) {
            policy_evict(policy, node, arrival);
            victims->list[victims->count++] = victim;
            bytes += item_memory(victim.item);
        } else {
            policy_remove(policy, node);
            stripe_unlock(hash_stripe(victim.hash), victim.locked);
            failures++;
        }
    }
    PREFETCH(policy_upcoming(policy));
}

static void search(struct shard *shard, const struct admission *admission, size_t most,
                   struct victims *victims)
{
    struct policy *policy = lock(shard);
    bool is_for_arrival = admission && admission->policy == policy;
    search_locked(shard, is_for_arrival ? &admission->arrival : NULL, most, victims);
    unlock(shard);
}

/*
 * A new key's own shard pays for it, unless the next rival in turn holds clearly more. That keeps
 * the shards level when one large value needs many victims.
 */
static unsigned choose_shard(const struct admission *admission)
{
    rival_index = rival_index + 1 < shard_count ? rival_index + 1 : 0;
    unsigned index = hash_shard(admission ? admission->hash : random_next(), shard_count);
    size_t resident = RELAXED_LOAD(shards[index].resident);
    return RELAXED_LOAD(shards[rival_index].resident) > resident + resident / 32 ? rival_index
                                                                                 : index;
}

void shards_take_victims(const struct admission *admission, size_t most, struct victims *victims)
{
    victims->count = 0;
    unsigned index = choose_shard(admission);
    for (unsigned left = shard_count; left > 0 && victims->count == 0; left--) {
        if (RELAXED_LOAD(shards[index].resident))
            search(&shards[index], admission, most, victims);
        index = index + 1 < shard_count ? index + 1 : 0;
    }
}

bool shards_are_empty(void)
{
    for (unsigned i = 0; i < shard_count; i++)
        if (RELAXED_LOAD(shards[i].resident))
            return false;
    return true;
}

unsigned shards_frequency(const struct item *item)
{
    return policy_lfu_frequency(&item->node, &thread);
}

void shards_set_frequency(struct item *item, unsigned frequency)
{
    policy_lfu_set_frequency(&item->node, frequency, &thread);
}

void shards_lock_all(void)
{
    for (unsigned i = 0; i < shard_count; i++)
        lock(&shards[i]);
}

void shards_unlock_all(void)
{
    for (unsigned i = 0; i < shard_count; i++)
        unlock(&shards[i]);
}

size_t shards_resident(unsigned shard)
{
    return RELAXED_LOAD(shards[shard].resident);
}

bool shards_would_spare(unsigned shard, const struct policy_node *node)
{
    return policy_would_spare(policy_of(&shards[shard]), node);
}

void shards_walk(unsigned shard, void (*visit)(void *context, struct policy_node *), void *context)
{
    policy_walk(policy_of(&shards[shard]), visit, context);
}
