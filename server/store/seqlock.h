/*
 * A mutex whose word is also a version: odd while held, and different after each release. A reader
 * that finds the same even version before and after its read has seen no writer's work in progress.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "server/base/macros.h"

struct seqlock {
    _Atomic uint32_t version;
    _Atomic uint32_t sleepers;
};

/* Tries for about a microsecond, without sleeping. */
bool seqlock_spin(struct seqlock *lock);
/* Sleeps until the lock is released, or for a few milliseconds. */
void seqlock_sleep(struct seqlock *lock);
void seqlock_wake(struct seqlock *lock);
/* For a thread that would take the lock again at once, before one that slept for it has woken. */
void seqlock_give_way(const struct seqlock *lock);

static inline bool seqlock_try(struct seqlock *lock)
{
    uint32_t version = RELAXED_LOAD(lock->version) & ~1U;
    if (!atomic_compare_exchange_strong_explicit(&lock->version, &version, version + 1,
                                                 memory_order_acquire, memory_order_relaxed))
        return false;
    /* Whoever sees one of the holder's writes must see the odd version too. */
    atomic_thread_fence(memory_order_release);
    return true;
}

static inline void seqlock_acquire(struct seqlock *lock)
{
    while (!seqlock_try(lock) && !seqlock_spin(lock))
        seqlock_sleep(lock);
}

/*
 * There is no fence between the store and the load, which halves the cost of an uncontended lock.
 * A sleeper that slips between them is not woken, and that is why every sleep has a time limit.
 */
static inline void seqlock_release(struct seqlock *lock)
{
    atomic_store_explicit(&lock->version, RELAXED_LOAD(lock->version) + 1, memory_order_release);
    if (UNLIKELY(RELAXED_LOAD(lock->sleepers)))
        seqlock_wake(lock);
}

static inline uint32_t seqlock_read_begin(const struct seqlock *lock)
{
    return atomic_load_explicit(&lock->version, memory_order_acquire);
}

static inline bool seqlock_read_was_clean(const struct seqlock *lock, uint32_t version)
{
    atomic_thread_fence(memory_order_acquire);
    return !(version & 1) && RELAXED_LOAD(lock->version) == version;
}
