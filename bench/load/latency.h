/* A histogram of durations, exact to within 1%. A zeroed one is empty. */
#pragma once

#include <stdint.h>

enum {
    LATENCY_PRECISION_BITS = 7
};

struct latency {
    uint64_t total, longest;
    uint64_t counts[64 << LATENCY_PRECISION_BITS];
};

void latency_record(struct latency *latency, uint64_t duration);
/* The duration that this share, from 0 to 1, of those recorded did not exceed. */
uint64_t latency_quantile(const struct latency *latency, double share);
