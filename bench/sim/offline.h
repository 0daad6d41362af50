/* The policies that know the future. They show how much better any policy could do. */
#pragma once

#include "bench/sim/cache.h"
#include "policies/parameter.h"

struct offline_policy {
    const char *name;
    struct parameter parameter;
    bool evicts_early;
    bool value_is_passes; /* otherwise it passes over the trace once, and reads its future */
    struct outcome (*replay)(const struct trace *trace, struct capacity capacity, double value);
};

extern const struct offline_policy belady, belady_random, belady_random_lru, offline_fr;
