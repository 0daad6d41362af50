/* What each policy must count on a trace of objects of size 1, in a cache that starts empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct expected_counts {
    const char *policy;
    size_t capacity;
    uint64_t misses, promotions;
};

enum expected_host {
    IN_SIMULATOR,
    IN_SERVER
};

/*
 * For the drift trace, ending with a NULL policy. Deterministic policies have the counts of the
 * reference model. The others have those of the study's own simulator (cacheMon/Lazy-Promotions).
 */
extern const struct expected_counts expected_on_drift[];

/* Whether only the simulator has the row's policy, which needs to know the future. */
bool expected_is_offline(const struct expected_counts *row);
/* Fails the case unless the counts are within the tolerance of the row's policy. */
void expected_check(const struct expected_counts *row, enum expected_host host, uint64_t misses,
                    uint64_t promotions);
