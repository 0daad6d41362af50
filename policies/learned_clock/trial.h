/*
 * How long a new key waits before it is first judged: until the keys written after it come to a
 * sixteenth of the room. That must be so in its own policy, and also in the whole cache. Otherwise
 * one large value would end the trial of all before it, in a policy that is one of many.
 */
#pragma once

#include "policies/learned_clock/ring.h"

struct trial_timer {
    const _Atomic size_t *members; /* the policies of the cache */
    double untold;                 /* the weight written here that the cache's clock lacks */
};

/* Counts a key that is about to be added, and returns the time of its arrival, for its entry. */
unsigned trial_begin(struct trial_timer *timer, const struct policy *policy, double weight);
/* For the oldest key on trial, if there is one. */
bool trial_is_over(const struct trial_timer *timer, const struct policy *policy,
                   bool ignores_weights);
