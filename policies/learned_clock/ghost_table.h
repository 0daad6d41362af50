/*
 * Evicted keys in 36 bits each, about two for each resident key. All the policies of a cache share
 * one table, so a ghost is found whichever of them its key comes back to. They take no lock: a race
 * loses a ghost or repeats one, and ghosts are only hints. Zeroed is empty.
 */
#pragma once

#include "policies/host.h"
#include "policies/learned_clock/worth.h"

struct ghost_table {
    _Alignas(64) struct ghost_directory *_Atomic directory; /* NULL until the first eviction */
    _Atomic size_t memory;
    _Atomic size_t members;      /* the policies that share it */
    _Atomic size_t resident;     /* their nodes, as last told */
    _Atomic uint64_t eighths;    /* of a lap, that all their hands have gone together */
    _Atomic size_t fewest, most; /* the numbers resident that its size, or its next, suits */
    _Atomic bool is_resized;

    _Alignas(64) atomic_flag is_resizing; /* guards the rest */
    size_t segment_buckets;               /* what each segment is to have */
    size_t next_segment, allowance;
};

static inline bool ghost_table_exists(const struct ghost_table *table)
{
    return atomic_load_explicit(&table->directory, memory_order_relaxed);
}

/* Takes a step towards the size that suits the number resident. It grows only if `may_grow`. */
void ghost_table_fit(struct ghost_table *table, const struct policy_host *host, bool may_grow);
/* No other thread may be using it. */
void ghost_table_clear(struct ghost_table *table);

/* What to prefetch for the key, or NULL. */
const void *ghost_table_home(const struct ghost_table *table, uint64_t fingerprint);
/* `age` is in laps. Replaces the ghost that has been idle longest for its count, if need be. */
void ghost_table_add(struct ghost_table *table, uint64_t fingerprint, unsigned prefix,
                     unsigned count, unsigned age);

/* Whether ghost_table_ask() would find anything to do. It writes nothing. */
bool ghost_table_awaits(const struct ghost_table *table, uint64_t fingerprint);
/* The key is wanted and absent. `worths` learns of that once, whether or not it is written again.
 */
void ghost_table_ask(struct ghost_table *table, uint64_t fingerprint, struct worths *worths);
/*
 * The same for a key that is being written. Takes its ghost and returns its count, or 0. Its
 * neighbours are a fair sample of all ghosts, so `worths` also learns from them that they have
 * waited `laps` more in vain.
 */
unsigned ghost_table_recall(struct ghost_table *table, uint64_t fingerprint, double laps,
                            struct worths *worths);
