/*
 * The locks on keys. A command holds the stripes of all its keys until it ends, which makes it
 * atomic. There is no order among stripes. Deadlock is ruled out instead by the roaming right: only
 * the one thread that has it may wait for a stripe while it holds another.
 *
 * docs/architecture.md gives the order of all locks. Against it, a stripe may only be tried.
 */
#pragma once

#include "server/store/key.h"
#include "server/store/segment.h"
#include "server/store/seqlock.h"

/* A writer owns the lock's cache line anyway, so one table's segment is kept there too. */
struct stripe {
    _Alignas(CACHE_LINE) struct seqlock lock;
    bool has_segment;
    struct segment segment;
};

extern struct stripe all_stripes[STRIPE_COUNT];

static inline struct seqlock *stripe_seqlock(unsigned stripe)
{
    return &all_stripes[stripe].lock;
}

/*
 * Name the stripes with stripes_want(), then take them with one of the two calls below. Those fail,
 * holding nothing, only while the roaming thread says that it is stuck.
 */
void stripes_want(unsigned stripe);
bool stripes_acquire(void);
/* Also takes the roaming right, with which any other stripe is taken when it is first needed. */
bool stripes_acquire_and_roam(void);
void stripes_release(void);
/* Lets the stripes go, and keeps the roaming right. */
void stripes_release_keys(void);
/* For a thread that roams again and again, and holds nothing now. */
void stripes_let_others_roam(void);

bool stripes_are_roaming(void);
bool stripe_is_held(unsigned stripe);
/* The stripes that this thread holds, as a list that the next call here may change. */
size_t stripes_held(const uint16_t **stripes);
/* Says that the stripe must be held by now, and takes it if this thread is roaming. */
void stripe_require(unsigned stripe);
void stripes_require_all(void);

/* These are for a moment's work on one stripe, whether or not this thread holds it already. */
enum lock_result {
    LOCK_BUSY,
    LOCK_ALREADY_HELD,
    LOCK_TAKEN
};

/* Never waits. */
enum lock_result stripe_trylock(unsigned stripe);
/* Waits, so the thread must be roaming or hold nothing. Busy only as stripes_acquire() fails. */
enum lock_result stripe_lock(unsigned stripe);
void stripe_unlock(unsigned stripe, enum lock_result locked);

/*
 * Now, or the time of the roaming thread if that is earlier. Its clock stands still, and a key that
 * it has yet to touch must not be swept from under it.
 */
int64_t stripes_earliest_time(void);

/* For the roaming thread, when a script overruns: it makes waiting threads give up. */
void stripes_set_stuck(bool stuck);
bool stripes_are_stuck(void);
