#include "server/stats/histogram.h"

#include "tests/support/test.h"

TEST(a_value_comes_back_to_within_a_sixteenth)
{
    for (uint64_t value = 1; value >> HISTOGRAM_VALUE_BITS == 0; value += value / 7 + 1) {
        struct histogram histogram = {.total = 1};
        histogram.counts[histogram_bucket(value)]++;
        CHECK_BETWEEN(histogram_percentile(&histogram, 50), (double)value * 15 / 16,
                      (double)value * 17 / 16 + 0.5);
    }
    CHECK_INT(histogram_bucket(UINT64_MAX), HISTOGRAM_BUCKETS - 1);
}

TEST(percentiles_and_counts_follow_the_values)
{
    struct histogram histogram = {.total = 1000};
    for (uint64_t value = 1; value <= 1000; value++)
        histogram.counts[histogram_bucket(value)]++;
    CHECK_BETWEEN(histogram_percentile(&histogram, 0), 1, 2);
    CHECK_BETWEEN(histogram_percentile(&histogram, 50), 470, 530);
    CHECK_BETWEEN(histogram_percentile(&histogram, 100), 940, 1060);
    CHECK_INT(histogram_count_up_to(&histogram, 256), 255);
}
