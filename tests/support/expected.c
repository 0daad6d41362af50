#include "tests/support/expected.h"

#include <math.h>
#include <string.h>

#include "tests/support/test.h"

const struct expected_counts expected_on_drift[] = {
    {"fifo", 500, 123850, 0},
    {"lru", 500, 115852, 84148},
    {"delay-lru:0.1", 500, 115918, 42696},
    {"delay-lru:0.2", 500, 116125, 31900},
    {"batch-lru:0.1", 500, 115881, 49499},
    {"batch-lru:0.5", 500, 116930, 23876},
    {"fifo-reinsertion:1", 500, 113645, 23644},
    {"fifo-reinsertion:2", 500, 111677, 29986},
    {"d-fr:0.05", 500, 113742, 23146},
    {"age:0.5", 500, 115830, 16264},
    {"sieve", 500, 108696, 0},
    {"arc", 500, 98140, 101402},
    {"arc+delay-lru:0.2", 500, 98307, 9146},
    {"arc+batch-lru:0.5", 500, 99836, 6468},
    {"arc+fifo-reinsertion:1", 500, 98006, 10263},
    {"2q", 500, 101820, 96182},
    {"2q+delay-lru:0.2", 500, 101976, 6584},
    {"2q+batch-lru:0.5", 500, 103901, 4716},
    {"2q+fifo-reinsertion:1", 500, 101737, 7657},
    {"s3-fifo", 500, 99477, 14042},
    {"arc+d-fr:0.05", 500, 98009, 9994},
    {"2q+d-fr:0.05", 500, 101763, 7481},
    {"s3-fifo+d-fr:0.05", 500, 98720, 10039},
    {"prob-lru:0.1", 500, 121820, 7877},
    {"prob-lru:0.5", 500, 118260, 41067},
    {"random-lru:5", 500, 116620, 0},
    {"random-lru:16", 500, 116040, 0},
    {"arc+prob-lru:0.5", 500, 99020, 50027},
    {"2q+prob-lru:0.5", 500, 102640, 47592},
    {"belady-random:5", 500, 85640, 0},
    {"belady-random-lru:5", 500, 85640, 0},
    {"offline-fr:5", 500, 113340, 12752},
    {"fifo", 4000, 86987, 0},
    {"lru", 4000, 79825, 120175},
    {"delay-lru:0.1", 4000, 79902, 40573},
    {"delay-lru:0.2", 4000, 80090, 29698},
    {"batch-lru:0.1", 4000, 79804, 47766},
    {"batch-lru:0.5", 4000, 80761, 23017},
    {"fifo-reinsertion:1", 4000, 77978, 21838},
    {"fifo-reinsertion:2", 4000, 76762, 27755},
    {"d-fr:0.05", 4000, 78065, 21398},
    {"age:0.5", 4000, 79786, 15237},
    {"sieve", 4000, 72340, 0},
    {"arc", 4000, 69125, 128647},
    {"arc+delay-lru:0.2", 4000, 69142, 9004},
    {"arc+batch-lru:0.5", 4000, 69808, 6705},
    {"arc+fifo-reinsertion:1", 4000, 69145, 7154},
    {"2q", 4000, 73931, 116596},
    {"2q+delay-lru:0.2", 4000, 73911, 6189},
    {"2q+batch-lru:0.5", 4000, 74416, 3179},
    {"2q+fifo-reinsertion:1", 4000, 74100, 4601},
    {"s3-fifo", 4000, 71226, 9003},
    {"arc+d-fr:0.05", 4000, 69166, 6936},
    {"2q+d-fr:0.05", 4000, 74148, 4467},
    {"s3-fifo+d-fr:0.05", 4000, 69398, 7874},
    {"prob-lru:0.1", 4000, 85100, 11721},
    {"prob-lru:0.5", 4000, 81960, 59207},
    {"random-lru:5", 4000, 80800, 0},
    {"random-lru:16", 4000, 80320, 0},
    {"arc+prob-lru:0.5", 4000, 69520, 64266},
    {"2q+prob-lru:0.5", 4000, 74200, 57986},
    {"belady-random:5", 4000, 58260, 0},
    {"belady-random-lru:5", 4000, 58620, 0},
    {"offline-fr:5", 4000, 77540, 12025},
    {NULL, 0, 0, 0},
};

struct tolerance {
    double misses, promotions;
};

static struct tolerance tolerance_of(const char *policy, enum expected_host host)
{
    if (strstr(policy, "belady-random:"))
        return (struct tolerance){0.05, 0.1};
    if (strstr(policy, "random") || strstr(policy, "prob-lru") || strstr(policy, "offline-fr"))
        return (struct tolerance){0.02, 0.1};
    if (strstr(policy, "batch-lru") || strstr(policy, "arc") || strstr(policy, "2q") ||
        strstr(policy, "s3-fifo") || (strstr(policy, "age") && host == IN_SERVER))
        return (struct tolerance){0.01, 0.1};
    return (struct tolerance){0, 0};
}

static bool is_near(uint64_t actual, uint64_t expected, double share)
{
    return fabs((double)actual - (double)expected) <= share * (double)expected;
}

bool expected_is_offline(const struct expected_counts *row)
{
    return strstr(row->policy, "belady") || strstr(row->policy, "offline");
}

void expected_check(const struct expected_counts *row, enum expected_host host, uint64_t misses,
                    uint64_t promotions)
{
    struct tolerance tolerance = tolerance_of(row->policy, host);
    if (!is_near(misses, row->misses, tolerance.misses) ||
        !is_near(promotions, row->promotions, tolerance.promotions))
        FAIL("%s at %zu: %lu misses and %lu promotions, not %lu within %g%% and %lu within %g%%",
             row->policy, row->capacity, misses, promotions, row->misses, 100 * tolerance.misses,
             row->promotions, 100 * tolerance.promotions);
}
