/* Statistics. Each thread counts in memory of its own, and a reader adds them up. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "server/base/macros.h"

enum counter {
    COUNTER_HITS,
    COUNTER_MISSES,
    COUNTER_INSERTIONS,
    COUNTER_PROMOTIONS,
    COUNTER_EVICTION_VISITS,
    COUNTER_QUEUE_LOCK_WAITS,
    COUNTER_EVICTED_KEYS,
    COUNTER_EXPIRED_KEYS,
    COUNTER_EXPIRED_SUBKEYS,
    COUNTER_MOVED_ITEMS,
    COUNTER_TRAININGS,
    COUNTER_COMPRESSIONS,
    COUNTER_COMPRESSION_MICROSECONDS,
    COUNTER_EXPANSIONS,
    COUNTER_EXPANSION_TICKS,
    COUNTER_LAZYFREED_OBJECTS,
    COUNTER_ERROR_REPLIES,
    COUNTER_CONNECTIONS,
    COUNTER_REJECTED_CONNECTIONS,
    COUNTER_EVICTED_CLIENTS,
    COUNTER_EVICTED_SCRIPTS,
    COUNTER_INPUT_LIMIT_CLOSES,
    COUNTER_OUTPUT_LIMIT_CLOSES,
    COUNTER_ALLOWANCE_WAITS,
    COUNTER_MOVED_CONNECTIONS,
    COUNTER_INPUT_BYTES,
    COUNTER_OUTPUT_BYTES,
    COUNTER_REPLICATION_INPUT_BYTES,
    COUNTER_REPLICATION_OUTPUT_BYTES,
    COUNTER_FULL_SYNCS,
    COUNTER_PARTIAL_SYNCS,
    COUNTER_REFUSED_PARTIAL_SYNCS,
    COUNTER_FAILED_PRIMARY_COMMANDS,
    COUNTER_READS,
    COUNTER_WRITES,
    COUNTER_LOOP_CYCLES,
    COUNTER_LOOP_TICKS,

    /* From here on, counters_reset() leaves them alone. */
    FIRST_LASTING_COUNTER,
    COUNTER_CHANGES = FIRST_LASTING_COUNTER,
    COUNTER_INDEX_BYTES,
    COUNTER_RETIRED_BYTES,
    COUNTER_CLIENT_BYTES,
    COUNTER_LAZYFREE_PENDING,
    COUNTER_EXEMPT_KEYS,
    COUNTER_EXEMPT_BYTES,
    /* Three for each of the 16 numbers of store/prefixes/prefixes.h. */
    COUNTER_FIRST_OF_PREFIXES,
    COUNTER_LAST_OF_PREFIXES = COUNTER_FIRST_OF_PREFIXES + 16 * 3 - 1,
    COUNTER_COUNT
};

extern _Thread_local _Atomic int64_t counters_of_thread[COUNTER_COUNT];

static inline void counter_add(enum counter counter, int64_t amount)
{
    RELAXED_ADD(counters_of_thread[counter], amount);
}

/* A thread's counts are seen from when it attaches, and kept when it detaches. */
void counters_attach_thread(void);
void counters_detach_thread(void);
/* For a thread that never attaches. Slow. */
void counter_add_unattached(enum counter counter, int64_t amount);

int64_t counter_total(enum counter counter);
void counters_reset(void);
