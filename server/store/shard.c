#include "server/store/shard.h"

#include "policies/learned_clock/ghost_table.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/prefixes/prefixes.h"
#include "server/store/reclaim.h"

enum {
    RESIDENT_KNOWN_WITHIN = 128 /* one part in this many */
};

struct shard *all_shards;
unsigned shard_count;
_Thread_local struct policy_thread shard_thread;
_Atomic bool shards_are_volatile_only;

static struct policy_clock request_clock;
static struct ghost_table ghosts;
static struct worth_pool worths;
static _Alignas(CACHE_LINE) _Atomic size_t charged_for_ghosts;

/* The lock */

static void begin_holding(struct shard *shard)
{
    shard->was_in_read_section = reclaim_is_inside();
    reclaim_enter();
}

bool shard_trylock(struct shard *shard)
{
    if (!seqlock_try(&shard->lock))
        return false;
    begin_holding(shard);
    return true;
}

void shard_lock(struct shard *shard)
{
    if (LIKELY(shard_trylock(shard)))
        return;
    counter_add(COUNTER_QUEUE_LOCK_WAITS, 1);
    seqlock_acquire(&shard->lock);
    begin_holding(shard);
}

/* Returns the number resident. */
static size_t report_totals(struct shard *shard, unsigned generation)
{
    struct policy *policy = shard_policy(shard, generation);
    if (!policy)
        return 0;
    struct policy_totals totals = policy_totals(policy), *reported = &shard->reported[generation];
    counter_add(COUNTER_PROMOTIONS, (int64_t)(totals.promotions - reported->promotions));
    counter_add(COUNTER_EVICTION_VISITS, (int64_t)(totals.visits - reported->visits));
    if (totals.memory != reported->memory)
        budget_charge_index((int64_t)(totals.memory - reported->memory));
    *reported = totals;
    return totals.resident;
}

static void charge_for_ghosts(void)
{
    size_t memory = RELAXED_LOAD(ghosts.memory);
    if (UNLIKELY(memory != RELAXED_LOAD(charged_for_ghosts)))
        budget_charge_index((int64_t)(memory - atomic_exchange(&charged_for_ghosts, memory)));
}

void shard_unlock(struct shard *shard)
{
    size_t resident = report_totals(shard, 0) + report_totals(shard, 1);
    size_t known = RELAXED_LOAD(shard->resident), margin = known / RESIDENT_KNOWN_WITHIN;
    if (resident > known + margin || resident < known - margin)
        RELAXED_STORE(shard->resident, resident);
    charge_for_ghosts();

    bool was_in_read_section = shard->was_in_read_section;
    seqlock_release(&shard->lock);
    if (UNLIKELY(!was_in_read_section))
        reclaim_leave();
}

/* What a policy asks of its host */

static uint64_t host_fingerprint(void *shard, const struct policy_node *node)
{
    (void)shard;
    const struct item *item = item_of_node(node);
    return key_fingerprint(item->keyspace, hash_bytes(item_key(item)));
}

static const struct keyspace *keyspace_of_fingerprint(uint64_t fingerprint)
{
    return keyspace_by_id(fingerprint_keyspace(fingerprint));
}

static const void *host_home(void *shard, uint64_t fingerprint)
{
    (void)shard;
    const struct keyspace *keyspace = keyspace_of_fingerprint(fingerprint);
    return keyspace ? table_home(&keyspace->table, fingerprint) : NULL;
}

static struct policy_node *host_find(void *shard, uint64_t fingerprint)
{
    const struct keyspace *keyspace = keyspace_of_fingerprint(fingerprint);
    struct item *item = keyspace ? table_guess(&keyspace->table, fingerprint) : NULL;
    if (!item)
        return NULL;
    uint64_t hash = hash_bytes(item_key(item));
    return shard_of(item) == shard && key_fingerprint(item->keyspace, hash) == fingerprint
               ? &item->node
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

/* Policies */

void shard_add_policy(struct shard *shard, const struct policy_spec *spec)
{
    unsigned generation = shard_newer(shard) ? !shard->newer : shard->newer;
    struct policy_host host = {shard,         &request_clock, host_fingerprint, host_find,
                               host_deadline, host_retire,    &ghosts,          &worths,
                               generation,    host_home};
    struct policy *policy = policy_create(spec, &host);
    if (!policy)
        log_fatal("Out of memory creating an eviction policy.");
    shard->spec = *spec;
    shard->newer = generation;
    shard->policies[generation] = policy;
}

static void destroy_policy(void *policy)
{
    policy_destroy(policy);
}

void shard_drop_older(struct shard *shard)
{
    unsigned older = !shard->newer;
    report_totals(shard, older);
    budget_charge_index(-(int64_t)shard->reported[older].memory);
    shard->reported[older] = (struct policy_totals){0};
    reclaim_in_background(destroy_policy, atomic_exchange(&shard->policies[older], NULL));
}

void shard_announce(struct policy *policy, const struct item *item, uint64_t hash, size_t weight,
                    struct policy_arrival *arrival)
{
    *arrival = policy_announce(policy, key_fingerprint(item->keyspace, hash), &shard_thread);
    arrival->weight = weight;
    arrival->prefix = prefix_of(item_key(item));
}

void shard_insert(struct policy *policy, struct item *item, uint64_t hash, size_t weight)
{
    struct policy_arrival arrival;
    shard_announce(policy, item, hash, weight, &arrival);
    policy_insert(policy, &item->node, &arrival, &shard_thread);
}

const void *shard_ghost_home(unsigned keyspace, uint64_t hash)
{
    return ghost_table_exists(&ghosts) ? ghost_table_home(&ghosts, key_fingerprint(keyspace, hash))
                                       : NULL;
}

bool shard_ghost_awaits(uint64_t fingerprint)
{
    return ghost_table_exists(&ghosts) && ghost_table_awaits(&ghosts, fingerprint);
}
