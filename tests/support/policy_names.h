#pragma once

/* Calls `X(identifier, "eviction-policy value")` for every rule and every frame. */
// clang-format off
#define EACH_POLICY(X)                          \
    X(fifo, "fifo")                             \
    X(lru, "lru")                               \
    X(prob_lru, "prob-lru")                     \
    X(trylock_lru, "trylock-lru")               \
    X(batch_lru, "batch-lru")                   \
    X(delay_lru, "delay-lru")                   \
    X(fifo_reinsertion, "fifo-reinsertion")     \
    X(random_lru, "random-lru")                 \
    X(d_fr, "d-fr")                             \
    X(age, "age")                               \
    X(sieve, "sieve")                           \
    X(arc, "arc")                               \
    X(arc_prob_lru, "arc+prob-lru")             \
    X(arc_batch_lru, "arc+batch-lru")           \
    X(arc_delay_lru, "arc+delay-lru")           \
    X(arc_reinsertion, "arc+fifo-reinsertion")  \
    X(arc_d_fr, "arc+d-fr")                     \
    X(two_q, "2q")                              \
    X(two_q_prob_lru, "2q+prob-lru")            \
    X(two_q_batch_lru, "2q+batch-lru")          \
    X(two_q_delay_lru, "2q+delay-lru")          \
    X(two_q_reinsertion, "2q+fifo-reinsertion") \
    X(two_q_d_fr, "2q+d-fr")                    \
    X(s3_fifo, "s3-fifo")                       \
    X(s3_fifo_d_fr, "s3-fifo+d-fr")             \
    X(learned_clock, "learned-clock")
// clang-format on
