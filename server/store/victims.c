#include "server/store/victims.h"

#include "policies/prefetch.h"
#include "server/base/random.h"
#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/suspension.h"

enum {
    /* How far a search goes past busy keys: this many, within this share of the shard. */
    MOST_PASSED = 32,
    PASSED_SHARE = 8,
    BUCKET_LINES = 3,
    RIVAL_MARGIN = 32 /* one part in this many */
};

struct search {
    struct policy *policy;
    const struct policy_arrival *arrival;
    size_t most, bytes_wanted;
    struct victims *victims;
    size_t passed_count; /* set aside, to be put back */
    struct policy_node *passed[MOST_PASSED + MAX_VICTIMS];
};

/* Addresses first, as in prefetch.c. */
static void prefetch_for_removal(const struct victim *victims, size_t count)
{
    const char *buckets[MAX_VICTIMS], *ghosts[MAX_VICTIMS];
    for (size_t i = 0; i < count; i++) {
        unsigned keyspace = victims[i].item->keyspace;
        buckets[i] = table_home(&keyspace_by_id(keyspace)->table, victims[i].hash);
        ghosts[i] = shard_ghost_home(keyspace, victims[i].hash);
    }
    for (size_t i = 0; i < count && ghosts[i]; i++)
        prefetch_for_writing(ghosts[i]);
    for (size_t i = 0; i < count; i++)
        prefetch_for_writing(buckets[i]);
    for (size_t i = 0; i < count; i++) {
        prefetch_for_writing(stripe_seqlock(hash_stripe(victims[i].hash)));
        for (size_t line = 1; line < BUCKET_LINES; line++)
            PREFETCH(buckets[i] + line * CACHE_LINE);
    }
}

/* All are named before any is locked, so that the cache misses of their removals overlap. */
static size_t name_candidates(struct search *search, struct victim *candidates)
{
    size_t count = 0;
    for (size_t bytes = 0; count < search->most && bytes < search->bytes_wanted; count++) {
        struct policy_node *node = policy_victim(search->policy, search->arrival, &shard_thread);
        if (!node)
            break;
        policy_set_aside(search->policy, node);
        struct item *item = item_of_node(node);
        candidates[count].item = item;
        PREFETCH(item_key(item).data + item_key(item).length - 1);
        bytes += item_size(item);
    }
    for (struct victim *next = candidates; next < candidates + count; next++)
        next->hash = hash_bytes(item_key(next->item));
    prefetch_for_removal(candidates, count);
    return count;
}

static enum lock_result try_stripe(const struct victims *victims, unsigned stripe)
{
    for (size_t i = 0; i < victims->count; i++)
        if (hash_stripe(victims->list[i].hash) == stripe)
            return LOCK_ALREADY_HELD;
    return stripe_trylock(stripe);
}

static bool try_candidate(struct search *search, struct victim victim)
{
    struct item *item = victim.item;
    unsigned stripe = hash_stripe(victim.hash);
    if (search->bytes_wanted == 0 ||
        (victim.locked = try_stripe(search->victims, stripe)) == LOCK_BUSY)
        return false;
    /* The rules may have changed just now. */
    if (!item_is_evictable(item) || !budget_has_limits() || store_is_paused()) {
        stripe_unlock(stripe, victim.locked);
        return false;
    }
    policy_evict_set_aside(search->policy, &item->node, search->arrival,
                           key_fingerprint(item->keyspace, victim.hash));
    search->victims->list[search->victims->count++] = victim;
    size_t bytes = item_memory(item);
    search->bytes_wanted -= bytes < search->bytes_wanted ? bytes : search->bytes_wanted;
    return true;
}

static void put_back_passed(struct search *search)
{
    while (search->passed_count > 0) {
        struct policy_node *node = search->passed[--search->passed_count];
        policy_put_back(search->policy, node);
        if (node_is_resident(node) && !item_is_evictable(item_of_node(node))) {
            policy_remove(search->policy, node);
            search->victims->dismissed++;
        }
    }
}

static void search_shard(struct shard *shard, const struct admission *admission,
                         struct search *search)
{
    shard_lock(shard);
    if (UNLIKELY(shard_older(shard)))
        policy_switch_move_some(shard);
    search->policy = shard_newer(shard);
    search->arrival = admission && admission->policy == search->policy ? &admission->arrival : NULL;
    size_t reach = RELAXED_LOAD(shard->resident) / PASSED_SHARE + 1;
    reach = reach < MOST_PASSED ? reach : MOST_PASSED - 1;

    struct victim candidates[MAX_VICTIMS];
    for (size_t count = 1; count && !search->victims->count && search->passed_count <= reach;) {
        count = name_candidates(search, candidates);
        for (size_t i = 0; i < count; i++)
            if (!try_candidate(search, candidates[i]))
                search->passed[search->passed_count++] = &candidates[i].item->node;
    }
    put_back_passed(search);
    shard_unlock(shard);
}

/*
 * A new key's own shard pays for it, unless the next rival in turn holds clearly more. That keeps
 * the shards level when one large value needs many victims.
 */
static unsigned choose_shard(const struct admission *admission)
{
    static _Thread_local unsigned rival;
    rival = rival + 1 < shard_count ? rival + 1 : 0;
    unsigned own = admission ? (unsigned)(shard_of(admission->item) - all_shards)
                             : (unsigned)random_below(shard_count);
    size_t resident = RELAXED_LOAD(all_shards[own].resident);
    return RELAXED_LOAD(all_shards[rival].resident) > resident + resident / RIVAL_MARGIN ? rival
                                                                                         : own;
}

void victims_take(const struct admission *admission, size_t most, size_t bytes,
                  struct victims *victims)
{
    struct search search;
    search.most = most;
    search.bytes_wanted = bytes;
    search.victims = victims;
    search.passed_count = victims->count = victims->dismissed = 0;
    unsigned index = choose_shard(admission);
    for (unsigned left = shard_count; left > 0 && !victims->count && !victims->dismissed; left--) {
        if (RELAXED_LOAD(all_shards[index].resident))
            search_shard(&all_shards[index], admission, &search);
        index = index + 1 < shard_count ? index + 1 : 0;
    }
}
