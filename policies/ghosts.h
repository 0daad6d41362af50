/* Fingerprints of evicted keys, oldest first, in about ten bytes each. Zeroed is empty. */
#pragma once

#include <stdint.h>

#include "policies/deque.h"

struct ghosts {
    struct deque log;     /* entries in order of arrival, with holes where keys came back */
    struct deque buckets; /* the number of each hash chain's newest entry */
    uint32_t first;       /* the number of the log's oldest entry */
    size_t count;
};

/* Does nothing if memory ran out: a ghost is only a hint. */
void ghosts_add(struct ghosts *ghosts, uint64_t fingerprint);
/* Removes the fingerprint, and says whether it was there. */
bool ghosts_take(struct ghosts *ghosts, uint64_t fingerprint);
/* Takes a few steps towards holding at most `limit`, by forgetting the oldest. */
void ghosts_trim(struct ghosts *ghosts, size_t limit);
void ghosts_clear(struct ghosts *ghosts);

static inline size_t ghosts_memory(const struct ghosts *ghosts)
{
    return ghosts->log.memory + ghosts->buckets.memory;
}
