/* Redis's word for which keys may be evicted. */
#pragma once

#include <stdbool.h>

enum maxmemory_policy {
    MAXMEMORY_VOLATILE_LRU,
    MAXMEMORY_VOLATILE_LFU,
    MAXMEMORY_VOLATILE_RANDOM,
    MAXMEMORY_VOLATILE_TTL,
    MAXMEMORY_ALLKEYS_LRU,
    MAXMEMORY_ALLKEYS_LFU,
    MAXMEMORY_ALLKEYS_RANDOM,
    MAXMEMORY_NOEVICTION,
};

static inline bool maxmemory_policy_is_volatile(enum maxmemory_policy policy)
{
    return policy <= MAXMEMORY_VOLATILE_TTL;
}

static inline bool maxmemory_policy_is_lfu(enum maxmemory_policy policy)
{
    return policy == MAXMEMORY_VOLATILE_LFU || policy == MAXMEMORY_ALLKEYS_LFU;
}
