/* Counts of values, in buckets that are at most an eighth as wide as the values in them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    HISTOGRAM_STEP_BITS = 3,
    HISTOGRAM_STEPS = 1 << HISTOGRAM_STEP_BITS, /* buckets to each doubling */
    HISTOGRAM_VALUE_BITS = 40,                  /* larger values go in the last bucket */
    HISTOGRAM_BUCKETS = (HISTOGRAM_VALUE_BITS - HISTOGRAM_STEP_BITS + 1) * HISTOGRAM_STEPS
};

struct histogram {
    int64_t total, counts[HISTOGRAM_BUCKETS];
};

static inline size_t histogram_bucket(uint64_t value)
{
    const uint64_t largest = (UINT64_C(1) << HISTOGRAM_VALUE_BITS) - 1;
    value = value < largest ? value : largest;
    size_t shift = (size_t)(63 - HISTOGRAM_STEP_BITS - __builtin_clzll(value | HISTOGRAM_STEPS));
    return shift * HISTOGRAM_STEPS + (value >> shift);
}

/* These take each value to be the middle of its bucket. */
int64_t histogram_count_up_to(const struct histogram *histogram, double value);
double histogram_percentile(const struct histogram *histogram, double percent);
