/* Why each sampled key last left the real cache. The oldest departures are forgotten. */
#pragma once

#include <stdbool.h>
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

struct departure_note {
    enum miss_cause cause;
    bool was_asked_for; /* since it left */
};

struct departure_note history_recall(uint64_t fingerprint);
/* The same, for a read that has missed. The key then counts as asked for. */
struct departure_note history_ask(uint64_t fingerprint);
