/* One timed run of the real store, with no network: a read, and a write after a miss. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "server/store/control.h"

struct trial {
    const uint32_t *trace; /* a warm-up, then the part that is measured */
    size_t warm_up, requests, value_size;
    struct store_options store;
    unsigned shards;
};

struct trial_result {
    double miss_ratio, requests_per_second;
    size_t used_memory; /* of one store, at the end */
};

/* The threads share one store, and divide the requests. */
struct trial_result trial_run_threads(const struct trial *trial, unsigned threads);
/* Each process has one thread and a whole store, so they share nothing but the machine. */
struct trial_result trial_run_processes(const struct trial *trial, unsigned processes);
