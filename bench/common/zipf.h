/* Independent draws in which the key of rank k comes in proportion to 1 / k^alpha. */
#pragma once

#include <stdint.h>

struct zipf {
    double alpha, keys;
    double area_start, area_end, sure_distance;
    uint64_t random;
};

/* Alpha is at least 0, and there is at least one key. It takes no memory and no time to set up. */
struct zipf zipf_start(double alpha, uint64_t keys, uint64_t seed);
/* From 0, the most popular, to keys - 1. */
uint64_t zipf_next(struct zipf *zipf);
