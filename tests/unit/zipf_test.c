#include "bench/common/zipf.h"

#include <math.h>

#include "tests/support/test.h"

enum {
    KEYS = 20,
    DRAWS = 200000
};

static void check_frequencies(double alpha)
{
    struct zipf zipf = zipf_start(alpha, KEYS, 1);
    double seen[KEYS] = {0}, total_weight = 0;
    for (int i = 0; i < DRAWS; i++) {
        uint64_t key = zipf_next(&zipf);
        CHECK(key < KEYS);
        seen[key]++;
    }
    for (int key = 0; key < KEYS; key++)
        total_weight += pow(key + 1, -alpha);
    for (int key = 0; key < KEYS; key++) {
        double expected = DRAWS * pow(key + 1, -alpha) / total_weight;
        CHECK_BETWEEN(seen[key], expected - 4 * sqrt(expected), expected + 4 * sqrt(expected));
    }
}
TEST_CASE(uniform, check_frequencies, 0)
TEST_CASE(mild, check_frequencies, 0.7)
TEST_CASE(classic, check_frequencies, 1)
TEST_CASE(steep, check_frequencies, 2.5)
