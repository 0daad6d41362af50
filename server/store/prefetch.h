/* Overlaps the cache misses of the lookups that a batch is about to make. */
#pragma once

#include "server/store/key.h"

enum {
    MAX_PREFETCHED = 128
};

enum prefetch_intent {
    PREFETCH_TO_WRITE = 1 << 0,
    PREFETCH_COLLECTION = 1 << 1
};

/* Needs a read section. `intents` has bits for each key, or is NULL if all are plain reads. */
void store_prefetch(const struct key *keys, const uint8_t *intents, size_t count);
