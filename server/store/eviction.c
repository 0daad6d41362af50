#include "server/store/eviction.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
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
    BYTES_AT_ONCE = 4096,
    MOST_SEARCH_STEPS = 256
};

enum {
    BRIEF_MICROSECONDS = 1000,
    LEAST_ARREARS = 256 * 1024, /* less is soon paid, however small the victims */
    STEPS_PER_LOOK = 32,        /* at the clock */
    ARREARS_SHARE = 16          /* of the limit, beyond which no more are added */
};

static _Alignas(CACHE_LINE) _Atomic int64_t arrears; /* in bytes */
static _Thread_local bool has_added_arrears, must_pay_in_full;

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

/* Returns whether it got anywhere. */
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
    return victims.count > 0 || victims.dismissed > 0;
}

static bool could_ever_fit(const struct item *item)
{
    int64_t exempt = never_evict_has_rules ? counter_total(COUNTER_EXEMPT_BYTES) : 0;
    return budget_could_hold(item_memory(item) + (size_t)(exempt > 0 ? exempt : 0));
}

/* A value that has outgrown all the room there is goes first, or it would take all else with it. */
static void evict_oversized(void)
{
    struct admission oversized = oversized_take();
    if (LIKELY(!oversized.item) || !RELAXED_LOAD(may_evict) || !budget_is_exceeded() ||
        !item_is_evictable(oversized.item) || could_ever_fit(oversized.item))
        return;
    newcomer_admit();
    if (shards_remove(oversized.item))
        item_unlink(oversized.item, oversized.hash, DEPARTURE_EVICTED);
}

/* Settling */

struct settlement {
    bool is_brief;
    int steps, extra_steps;
    int64_t deadline;
};

static bool is_out_of_time(struct settlement *settlement)
{
    if (++settlement->steps % STEPS_PER_LOOK != 0 || !settlement->is_brief)
        return false;
    int64_t now = clock_monotonic_microseconds();
    if (!settlement->deadline)
        settlement->deadline = now + BRIEF_MICROSECONDS;
    return now > settlement->deadline;
}

static bool leave_in_arrears(void)
{
    int64_t debt = budget_debt_bytes();
    if (debt < LEAST_ARREARS)
        return false;
    budget_publish();
    arrears += debt;
    has_added_arrears = true;
    budget_forgive();
    return true;
}

static bool owes_a_step(struct settlement *settlement)
{
    if (!budget_is_exceeded())
        return false;
    if (UNLIKELY(is_out_of_time(settlement)) && leave_in_arrears())
        settlement->extra_steps = 0;
    return budget_is_in_debt() || settlement->extra_steps-- > 0;
}

static void settle(bool is_brief)
{
    evict_oversized();
    if (!budget_is_in_debt() || !budget_is_exceeded()) {
        newcomer_admit();
        budget_forgive();
        return;
    }

    /* Sweeping comes first, while the newcomer can still be taken back should it have expired. */
    struct settlement settlement = {is_brief, .extra_steps = EXTRA_STEPS};
    while (owes_a_step(&settlement) && sweep_dead_keys())
        continue;
    struct admission newcomer = newcomer_take();
    if (newcomer.item)
        shards_announce(&newcomer);
    while (owes_a_step(&settlement) && evict(newcomer.item ? &newcomer : NULL))
        continue;
    if (newcomer.item)
        shards_admit(&newcomer);
    budget_forgive();
}

void eviction_settle(void)
{
    settle(false);
}

void eviction_settle_briefly(void)
{
    settle(!must_pay_in_full);
    must_pay_in_full = false;
}

void eviction_limit_arrears(void)
{
    must_pay_in_full = (size_t)RELAXED_LOAD(arrears) > budget_byte_limit() / ARREARS_SHARE;
}

bool eviction_is_in_arrears(void)
{
    if (LIKELY(RELAXED_LOAD(arrears) == 0))
        return false;
    if (budget_is_exceeded())
        return true;
    arrears = 0;
    return false;
}

bool eviction_take_blame(void)
{
    bool answer = has_added_arrears;
    has_added_arrears = false;
    return answer;
}

/* Shrinking */

/* Nobody is kept waiting for what cannot be paid, so a failure cancels the arrears. */
static void pay_arrears(bool has_freed, int64_t bytes)
{
    int64_t owed = RELAXED_LOAD(arrears);
    while (owed && !atomic_compare_exchange_weak(&arrears, &owed,
                                                 has_freed && owed > bytes ? owed - bytes : 0))
        continue;
}

static bool free_something(void)
{
    int64_t debt = budget_debt_bytes();
    bool freed = budget_is_exceeded() && (sweep_dead_keys() || evict(NULL));
    pay_arrears(freed, debt - budget_debt_bytes());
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

/* Admitting writes */

/* Keys that have just become evictable are in no policy until upkeep has come to them. */
static bool find_something_to_evict(void)
{
    newcomer_admit();
    for (int steps = 0; steps < MOST_SEARCH_STEPS && shards_are_empty(); steps++)
        if (!policy_switch_step())
            break;
    return !shards_are_empty();
}

static bool could_evict(void)
{
    return RELAXED_LOAD(may_evict) &&
           (!shards_are_empty() || (policy_switch_is_running() && find_something_to_evict()));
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

void eviction_explain_refusal(void)
{
    if (RELAXED_LOAD(may_evict))
        never_evict_explain_refusal();
}
