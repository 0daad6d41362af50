#include "policies/learned_clock/trial.h"

enum {
    TRIAL_SHARE = 16,
    /* Each policy adds this many ticks to the cache's clock as it turns over. */
    TICKS_PER_TURNOVER = 256,
    /* Less one, since the times at both ends are rounded. */
    TRIAL_TICKS = TICKS_PER_TURNOVER / TRIAL_SHARE - 1
};

static unsigned time_now(const struct trial_timer *timer, const struct policy *policy)
{
    return (unsigned)(atomic_load_explicit(&policy->host.clock->written, memory_order_relaxed) /
                      atomic_load_explicit(timer->members, memory_order_relaxed));
}

unsigned trial_begin(struct trial_timer *timer, const struct policy *policy, double weight)
{
    double tick = (rings_weight(policy) + weight) / TICKS_PER_TURNOVER;
    timer->untold += weight;
    if (timer->untold >= tick) {
        uint64_t ticks = (uint64_t)(timer->untold / tick);
        timer->untold -= (double)ticks * tick;
        atomic_fetch_add_explicit(&policy->host.clock->written, ticks, memory_order_relaxed);
    }
    return time_now(timer, policy);
}

bool trial_is_over(const struct trial_timer *timer, const struct policy *policy,
                   bool ignores_weights)
{
    const struct queue *trial = &policy->trial;
    if (trial->count < 2)
        return false;
    if (ignores_weights)
        return (trial->count - 1) * TRIAL_SHARE > rings_count(policy);

    /* The first test mostly spares a look at the node, which the cache may not have yet. */
    double excess = ring_weight(trial) - rings_weight(policy) / TRIAL_SHARE;
    if (excess <= 0 || excess <= weight_unpack(entry_of(trial->oldest).weight))
        return false;
    /* Most keys are on trial only after a long time with no eviction, in which the times wrap. */
    return trial->count > policy->main.count ||
           (time_now(timer, policy) - entry_of(trial->oldest).lap) % LAPS >= TRIAL_TICKS;
}
