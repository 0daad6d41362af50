#include "server/stats/histogram.h"

#include <math.h>

static double middle_of(size_t bucket)
{
    size_t shift = bucket < HISTOGRAM_STEPS ? 0 : bucket / HISTOGRAM_STEPS - 1;
    return ldexp((double)(bucket - shift * HISTOGRAM_STEPS) + 0.5, (int)shift);
}

int64_t histogram_count_up_to(const struct histogram *histogram, double value)
{
    int64_t count = 0;
    for (size_t bucket = 0; bucket < HISTOGRAM_BUCKETS && middle_of(bucket) <= value; bucket++)
        count += histogram->counts[bucket];
    return count;
}

double histogram_percentile(const struct histogram *histogram, double percent)
{
    int64_t rank = (int64_t)fmax(1, ceil((double)histogram->total * percent / 100));
    size_t bucket = 0;
    while (bucket < HISTOGRAM_BUCKETS - 1 && (rank -= histogram->counts[bucket]) > 0)
        bucket++;
    return middle_of(bucket);
}
