/* One timed run of the real store, with no network: a read, and a write after a miss. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "policies/policy.h"

struct trial {
    const uint32_t *trace; /* a warm-up, then the part that is measured */
    size_t warm_up, requests;
    struct policy_spec policy;
    size_t capacity;
    unsigned shards, threads;
};

struct trial_result {
    double miss_ratio, requests_per_second;
};

/* The store is one per process, so each trial runs in a child. */
struct trial_result trial_run(const struct trial *trial);
