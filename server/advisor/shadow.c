#include "server/advisor/shadow.h"

#include <stdlib.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/macros.h"
#include "server/base/random.h"

static struct copy *copy_of(const struct policy_node *node)
{
    return CONTAINER_OF(node, struct copy, node);
}

/* What a policy asks of its host */

static uint64_t host_fingerprint(void *shadow, const struct policy_node *node)
{
    (void)shadow;
    return sample_record_of(copy_of(node))->fingerprint;
}

static struct policy_node *host_find(void *context, uint64_t fingerprint)
{
    const struct shadow *shadow = context;
    const struct record *record = sample_find(fingerprint);
    struct copy *copy = record ? sample_copy(record, shadow->index) : NULL;
    return copy ? &copy->node : NULL;
}

static int64_t host_deadline(void *shadow, const struct policy_node *node)
{
    (void)shadow;
    return copy_expiry(copy_of(node));
}

static void host_retire(void *shadow, void *block)
{
    (void)shadow;
    free(block);
}

static struct policy *create_policy(struct shadow *shadow, const struct policy_spec *spec,
                                    uint64_t (*fingerprint)(void *, const struct policy_node *))
{
    struct policy_host host = {shadow,    &shadow->clock, fingerprint,
                               host_find, host_deadline,  .retire = host_retire};
    struct policy *policy = policy_create(spec, &host);
    if (!policy)
        log_fatal("Out of memory creating a policy for the advisor.");
    return policy;
}

static size_t cost_of(const struct record *record)
{
    return (size_t)record->size + TABLE_BYTES_PER_KEY;
}

static struct policy_arrival announce(struct shadow *shadow, const struct record *record)
{
    struct policy_arrival arrival =
        policy_announce(shadow->policy, record->fingerprint, &shadow->thread);
    arrival.weight = cost_of(record);
    arrival.prefix = record->prefix;
    return arrival;
}

static void enter_policy(struct shadow *shadow, struct policy_node *node,
                         const struct record *record)
{
    struct policy_arrival arrival = announce(shadow, record);
    policy_insert(shadow->policy, node, &arrival, &shadow->thread);
}

static void hit_node(struct shadow *shadow, struct policy_node *node, uint64_t fingerprint)
{
    if (policy_hit(shadow->policy, node, fingerprint, &shadow->thread) != POLICY_DONE)
        policy_promote(shadow->policy, node, fingerprint, &shadow->thread);
}

/* Keys */

static bool is_evictable(const struct shadow *shadow, const struct record *record,
                         int64_t expires_at)
{
    return !record->is_exempt && (!shadow->volatile_only || expires_at != COPY_NEVER_EXPIRES);
}

void shadow_remove(struct shadow *shadow, struct copy *copy)
{
    if (node_is_resident(&copy->node))
        policy_remove(shadow->policy, &copy->node);
    shadow->keys--;
    shadow->bytes -= cost_of(sample_record_of(copy));
    sample_remove_copy(copy);
}

static bool make_room(struct shadow *shadow, size_t keys, size_t bytes,
                      const struct policy_arrival *arrival)
{
    while (shadow->keys + keys > shadow->key_limit || shadow->bytes + bytes > shadow->byte_limit) {
        shadow->thread.ignores_weights =
            shadow->ignores_size || shadow->keys + keys > shadow->key_limit;
        struct policy_node *victim = policy_victim(shadow->policy, arrival, &shadow->thread);
        if (!victim)
            return false;
        policy_evict(shadow->policy, victim, arrival);
        shadow_remove(shadow, copy_of(victim));
        shadow->counts.evictions++;
        __builtin_prefetch(policy_upcoming(shadow->policy));
    }
    return true;
}

void shadow_insert(struct shadow *shadow, struct record *record, int64_t expires_at)
{
    if (cost_of(record) > shadow->byte_limit)
        return;
    bool evictable = is_evictable(shadow, record, expires_at);
    struct policy_arrival arrival =
        evictable ? announce(shadow, record) : (struct policy_arrival){0};
    if (!make_room(shadow, 1, cost_of(record), evictable ? &arrival : NULL))
        return;
    struct copy *copy = sample_add_copy(record, shadow->index);
    if (!copy)
        return;
    copy->expires_at = (uint64_t)expires_at & COPY_NEVER_EXPIRES;
    shadow->keys++;
    shadow->bytes += cost_of(record);
    if (evictable && !policy_insert(shadow->policy, &copy->node, &arrival, &shadow->thread))
        shadow_remove(shadow, copy);
}

void shadow_hit(struct shadow *shadow, struct copy *copy)
{
    hit_node(shadow, &copy->node, sample_record_of(copy)->fingerprint);
}

void shadow_set_expiry(struct shadow *shadow, struct copy *copy, int64_t expires_at)
{
    const struct record *record = sample_record_of(copy);
    bool evictable = is_evictable(shadow, record, expires_at);
    if (node_is_resident(&copy->node) && (!evictable || shadow->by_expiry))
        policy_remove(shadow->policy, &copy->node);
    copy->expires_at = (uint64_t)expires_at & COPY_NEVER_EXPIRES;
    if (evictable && !node_is_resident(&copy->node))
        enter_policy(shadow, &copy->node, record);
}

void shadow_resized(struct shadow *shadow, struct copy *copy, size_t old_size)
{
    const struct record *record = sample_record_of(copy);
    shadow->bytes += record->size - old_size;
    if (cost_of(record) > shadow->byte_limit)
        shadow_remove(shadow, copy);
    else if (node_is_resident(&copy->node))
        policy_reweigh(shadow->policy, &copy->node, cost_of(record));
    make_room(shadow, 0, 0, NULL);
}

/* Rules */

static void move_to_new_policy(void *shadow, struct policy_node *node)
{
    node_set_place(node, NODE_NOWHERE);
    node_set_state(node, 0);
    shadow_set_expiry(shadow, copy_of(node), copy_expiry(copy_of(node)));
}

void shadow_set_policy(struct shadow *shadow, unsigned index, const struct shadow_config *config)
{
    const struct store_options *store = &config->store;
    shadow->index = index;
    shadow->volatile_only = maxmemory_policy_is_volatile(store->maxmemory_policy);
    shadow->by_expiry = index < SIZED_SHADOWS && store->maxmemory_policy == MAXMEMORY_VOLATILE_TTL;
    shadow->ignores_size = store->ignores_size;
    shadow->thread.minutes = (uint32_t)(clock_now() / 60000);
    shadow->thread.lfu_log_factor = store->lfu_log_factor;
    shadow->thread.lfu_decay_minutes = store->lfu_decay_minutes;

    struct policy *old = shadow->policy;
    if (old && is_same_policy(&shadow->spec, &config->specs[index]))
        return;
    shadow->spec = config->specs[index];
    shadow->policy = create_policy(shadow, &shadow->spec, host_fingerprint);
    shadow->empty_policy_memory = policy_totals(shadow->policy).memory;
    shadow->promotions_taken = 0;
    shadow->thread.random = random_next();
    if (old)
        policy_walk(old, move_to_new_policy, shadow);
    policy_destroy(old);
}

void shadow_close(struct shadow *shadow)
{
    policy_destroy(shadow->policy);
    *shadow = (struct shadow){0};
}

size_t shadow_policy_memory(const struct shadow *shadow)
{
    return policy_totals(shadow->policy).memory - shadow->empty_policy_memory;
}

void shadow_set_limits(struct shadow *shadow, size_t keys, size_t bytes)
{
    size_t own = shadow_policy_memory(shadow);
    shadow->key_limit = keys;
    shadow->byte_limit = bytes > own ? bytes - own : 0;
    if (keys <= bytes / sizeof(struct copy))
        policy_set_capacity(shadow->policy, keys);
    else
        policy_set_capacity(shadow->policy, 0);
    make_room(shadow, 0, 0, NULL);
}

struct shadow_counts shadow_take_counts(struct shadow *shadow)
{
    struct shadow_counts counts = shadow->counts;
    counts.promotions = policy_totals(shadow->policy).promotions - shadow->promotions_taken;
    shadow->promotions_taken += counts.promotions;
    shadow->counts = (struct shadow_counts){0};
    return counts;
}

/* A trial of one key, in a cache of its own */

enum {
    TRIAL_FINGERPRINT = 1,
    TRIAL_CAPACITY = 100,
    TRIAL_HITS = 4096
};

static uint64_t trial_fingerprint(void *shadow, const struct policy_node *node)
{
    (void)shadow, (void)node;
    return TRIAL_FINGERPRINT;
}

double shadow_promotions_per_repeat(const struct policy_spec *spec)
{
    struct shadow trial = {.thread.random = 1};
    struct copy copy = {0};
    trial.policy = create_policy(&trial, spec, trial_fingerprint);
    policy_set_capacity(trial.policy, TRIAL_CAPACITY);

    /* A key that comes back enters the main queue, where hot keys live. */
    struct policy_arrival arrival = {.fingerprint = TRIAL_FINGERPRINT};
    if (policy_insert(trial.policy, &copy.node, &arrival, &trial.thread))
        policy_evict(trial.policy, &copy.node, &arrival);
    enter_policy(&trial, &copy.node, &(struct record){.fingerprint = TRIAL_FINGERPRINT});
    for (int i = 0; i < TRIAL_HITS; i++)
        hit_node(&trial, &copy.node, TRIAL_FINGERPRINT);

    double promotions = (double)policy_totals(trial.policy).promotions;
    policy_destroy(trial.policy);
    return promotions / TRIAL_HITS;
}
