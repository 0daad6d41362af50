/* Why each sampled key last left the real cache. The oldest departures are forgotten. */
#pragma once

#include <stdint.h>

enum miss_cause {
    MISS_NEVER_SEEN,
    MISS_EXPIRED,
    MISS_EVICTED,
    MISS_DELETED,
    MISS_CAUSES
};

enum {
    HISTORY_BYTES = 128 * 1024
};

void history_record(uint64_t fingerprint, enum miss_cause cause);
enum miss_cause history_recall(uint64_t fingerprint);
