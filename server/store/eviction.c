#include "server/store/eviction.h"

#include "server/store/budget.h"
#include "server/store/copy_on_write.h"
#include "server/store/link.h"
#include "server/store/seqlock.h"
#include "server/store/sweep.h"
#include "server/store/victims.h"

/* After a limit is lowered, a write evicts this much beyond its own share and leaves the rest. */
enum {
    EXTRA_STEPS = 16
};

enum {
    BYTES_AT_ONCE = 4096
};

static _Atomic bool may_evict, weighs_size;
/* Threads that shrank the store side by side would each free the same excess. */
static struct seqlock shrinking_right;

void eviction_allow(bool is_allowed)
{
    may_evict = is_allowed;
}

bool eviction_is_allowed(void)
{
    return RELAXED_LOAD(may_evict);
}

void eviction_weigh_size(bool is_weighed)
{
    weighs_size = is_weighed;
}

/* Several at once share their cache misses. A small cache, or one under maxkeys, stays exact. */
static size_t victims_at_once(void)
{
    if (!budget_is_approximate())
        return 1;
    size_t most = BYTES_AT_ONCE * budget_used_keys() / (budget_used_bytes() + 1) + 1;
    return most < MAX_VICTIMS ? most : MAX_VICTIMS;
}

static bool evict(const struct admission *admission)
{
    if (!RELAXED_LOAD(may_evict))
        return false;
    shard_thread.ignores_weights = !RELAXED_LOAD(weighs_size) || !budget_has_room_for_a_key();
    struct victims victims;
    victims_take(admission, victims_at_once(), BYTES_AT_ONCE, &victims);
    const struct victim *first = victims.list, *end = first + victims.count;

    for (const struct victim *victim = first; victim < end; victim++)
        item_unlink(victim->item, victim->hash, DEPARTURE_EVICTED);
    for (const struct victim *victim = first; victim < end; victim++)
        stripe_unlock(hash_stripe(victim->hash), victim->locked);
    copy_on_write_note_evictions(victims.count);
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
    if (shards_remove(oversized.item))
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
    while (owes_a_step(&extra_steps) && sweep_dead_keys())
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
    bool freed = budget_is_exceeded() && (sweep_dead_keys() || evict(NULL));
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
