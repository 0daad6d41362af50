#include "server/store/eviction.h"

#include "server/store/budget.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/seqlock.h"
#include "server/store/sweep.h"

/* After a limit is lowered, a write evicts this much beyond its own share and leaves the rest. */
enum {
    EXTRA_STEPS = 16
};

enum {
    FEWEST_KEYS_TO_BATCH = 16384
};

static _Atomic bool may_evict;
/* Threads that shrank the store side by side would each free the same excess. */
static struct seqlock shrinking_right;

void eviction_allow(bool is_allowed)
{
    may_evict = is_allowed;
}

static bool sweep(void)
{
    return sweep_flushed() || sweep_expired();
}

/* Several at once share their cache misses. A small cache, or one under maxkeys, stays exact. */
static size_t victims_at_once(void)
{
    return budget_used_keys() >= FEWEST_KEYS_TO_BATCH && budget_has_room_for_a_key() ? MAX_VICTIMS
                                                                                     : 1;
}

static bool evict(const struct admission *admission)
{
    if (!RELAXED_LOAD(may_evict))
        return false;
    struct victims victims;
    shards_take_victims(admission, victims_at_once(), &victims);
    const struct victim *first = victims.list, *end = first + victims.count;

    for (const struct victim *victim = first; victim < end; victim++)
        PREFETCH(table_home(&keyspace_by_id(victim->item->keyspace)->table, victim->hash));
    for (const struct victim *victim = first; victim < end; victim++)
        item_unlink(victim->item, victim->hash, DEPARTURE_EVICTED);
    for (const struct victim *victim = first; victim < end; victim++)
        stripe_unlock(hash_stripe(victim->hash), victim->locked);
    return victims.count > 0;
}

/* A collection that has outgrown the whole cache goes first, or it would take all else with it. */
static void evict_oversized(void)
{
    struct admission oversized = oversized_take();
    if (LIKELY(!oversized.item) || !RELAXED_LOAD(may_evict) ||
        budget_could_hold(item_memory(oversized.item)))
        return;
    newcomer_admit();
    if (shards_remove(oversized.item, oversized.hash))
        item_unlink(oversized.item, oversized.hash, DEPARTURE_EVICTED);
}

static bool owes_a_step(int *extra_steps)
{
    return budget_is_exceeded() && (budget_is_in_debt() || (*extra_steps)-- > 0);
}

void eviction_settle(void)
{
    evict_oversized();
    if (!budget_is_in_debt() || !budget_is_exceeded()) {
        newcomer_admit();
        budget_forgive();
        return;
    }

    /* Sweeping comes first, while the newcomer can still be taken back should it have expired. */
    int extra_steps = EXTRA_STEPS;
    while (owes_a_step(&extra_steps) && sweep())
        continue;
    struct admission newcomer = newcomer_take();
    if (newcomer.item)
        shards_announce(&newcomer);
    while (owes_a_step(&extra_steps) && evict(newcomer.item ? &newcomer : NULL))
        continue;
    if (newcomer.item)
        shards_admit(&newcomer);
    budget_forgive();
}

static bool free_something(void)
{
    bool freed = budget_is_exceeded() && (sweep() || evict(NULL));
    budget_forgive();
    return freed;
}

static bool shrink_and_release(void)
{
    bool freed = free_something();
    budget_publish();
    seqlock_release(&shrinking_right);
    return freed;
}

bool eviction_shrink(void)
{
    seqlock_acquire(&shrinking_right);
    return shrink_and_release();
}

bool eviction_try_shrink(void)
{
    return seqlock_try(&shrinking_right) && shrink_and_release();
}

static bool could_evict(void)
{
    return RELAXED_LOAD(may_evict) && !shards_are_empty();
}

bool eviction_can_keep_up(void)
{
    while (budget_is_exceeded() && !could_evict())
        if (!free_something())
            return !budget_is_exceeded();
    return true;
}

bool eviction_can_admit_a_key(void)
{
    return budget_has_room_for_a_key() || could_evict();
}
