#include "bench/load/latency.h"

enum {
    STEPS = 1 << LATENCY_PRECISION_BITS
};

/* Each doubling is cut into STEPS buckets. */
static uint64_t bucket_of(uint64_t duration)
{
    int shift = 63 - __builtin_clzll(duration | STEPS) - LATENCY_PRECISION_BITS;
    return (uint64_t)shift * STEPS + (duration >> shift);
}

static uint64_t longest_in(uint64_t bucket)
{
    uint64_t shift = bucket < STEPS ? 0 : bucket / STEPS - 1;
    return ((bucket - shift * STEPS + 1) << shift) - 1;
}

void latency_record(struct latency *latency, uint64_t duration)
{
    latency->counts[bucket_of(duration)]++;
    latency->total++;
    if (duration > latency->longest)
        latency->longest = duration;
}

uint64_t latency_quantile(const struct latency *latency, double share)
{
    uint64_t seen = 0;
    for (uint64_t bucket = 0; bucket < bucket_of(latency->longest); bucket++) {
        seen += latency->counts[bucket];
        if (seen && (double)seen >= share * (double)latency->total)
            return longest_in(bucket);
    }
    return latency->longest;
}
