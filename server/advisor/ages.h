/* How long evicted keys had been cached: a histogram with eight bins to each doubling. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    AGE_BINS_PER_DOUBLING = 8,
    AGE_BINS = 36 * AGE_BINS_PER_DOUBLING /* up to two years */
};

struct ages {
    uint64_t samples;
    /* Each sample is weighted by the keys that it stands for. */
    double total, never_read, bins[AGE_BINS];
};

void ages_add(struct ages *ages, int64_t milliseconds, bool was_read, double weight);
/* In milliseconds, to within 5%. */
double ages_percentile(const struct ages *ages, double percent);
