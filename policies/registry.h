/* Every rule and frame that has a name. A new one needs its own file, and a line here. */
#pragma once

#include "policies/frame.h"

#define NAMED_RULES(X)       \
    X(fifo_rule)             \
    X(lru_rule)              \
    X(prob_lru_rule)         \
    X(trylock_lru_rule)      \
    X(batch_lru_rule)        \
    X(delay_lru_rule)        \
    X(fifo_reinsertion_rule) \
    X(random_lru_rule)       \
    X(d_fr_rule)             \
    X(age_rule)              \
    X(sieve_rule)

#define NAMED_FRAMES(X)   \
    X(arc_frame)          \
    X(two_q_frame)        \
    X(s3_fifo_frame)      \
    X(s3_fifo_d_fr_frame) \
    X(learned_clock_frame)

#define DECLARE_RULE(rule) extern const struct policy_rule rule;
#define DECLARE_FRAME(frame) extern const struct policy_frame frame;
NAMED_RULES(DECLARE_RULE)
NAMED_FRAMES(DECLARE_FRAME)

/* The frame of a rule that is named alone. */
extern const struct policy_frame single_frame;
