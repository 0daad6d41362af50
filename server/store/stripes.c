#include "server/store/stripes.h"

#include <assert.h>

#include "server/base/clock.h"
#include "server/store/reclaim.h"

/* How often a thread with several stripes to take starts over before it asks to roam. */
enum {
    POLITE_ATTEMPTS = 3
};

struct stripe all_stripes[STRIPE_COUNT];

static struct {
    _Alignas(64) struct seqlock lock;
    _Atomic int64_t time; /* no later than its holder's clock; 0 with no holder */
} roaming_right;

static _Alignas(64) _Atomic bool roamer_is_stuck;

/* The stripes that this thread wants or, once it has acquired them, holds. */
static _Thread_local struct {
    bool is_roaming;
    size_t count;
    uint16_t list[STRIPE_COUNT];
    bool includes[STRIPE_COUNT];
} own;

void stripes_want(unsigned stripe)
{
    if (!own.includes[stripe]) {
        own.includes[stripe] = true;
        own.list[own.count++] = (uint16_t)stripe;
    }
}

static void forget_all(void)
{
    while (own.count > 0)
        own.includes[own.list[--own.count]] = false;
}

static bool take_without_sleeping(struct seqlock *lock)
{
    return seqlock_try(lock) || seqlock_spin(lock);
}

/* For a thread that holds nothing, and so has no use for its read section or its idea of now. */
static bool wait_unless_stuck(struct seqlock *lock)
{
    if (take_without_sleeping(lock))
        return true;
    bool was_inside = reclaim_pause(), taken = false;
    while (!taken && !stripes_are_stuck()) {
        seqlock_sleep(lock);
        taken = take_without_sleeping(lock);
    }
    reclaim_resume(was_inside);
    clock_refresh();
    return taken;
}

/* For the roaming thread. The holder may be slow, and other threads' memory must not wait too. */
static void wait_for(unsigned stripe)
{
    if (take_without_sleeping(stripe_seqlock(stripe)))
        return;
    bool was_inside = reclaim_pause();
    seqlock_acquire(stripe_seqlock(stripe));
    reclaim_resume(was_inside);
}

/* With the first stripe held, takes the rest. Or lets all go, and puts the busy one first. */
static bool take_the_rest(void)
{
    for (size_t i = 1; i < own.count; i++) {
        uint16_t stripe = own.list[i];
        if (take_without_sleeping(stripe_seqlock(stripe)))
            continue;
        for (size_t taken = 0; taken < i; taken++)
            seqlock_release(stripe_seqlock(own.list[taken]));
        own.list[i] = own.list[0];
        own.list[0] = stripe;
        return false;
    }
    return true;
}

bool stripes_acquire(void)
{
    if (own.count == 0)
        return true;
    for (int attempt = 0; attempt < POLITE_ATTEMPTS; attempt++)
        if (wait_unless_stuck(stripe_seqlock(own.list[0])) && take_the_rest())
            return true;
    return stripes_acquire_and_roam();
}

bool stripes_acquire_and_roam(void)
{
    if (!wait_unless_stuck(&roaming_right.lock)) {
        forget_all();
        return false;
    }
    own.is_roaming = true;
    roaming_right.time = clock_now();
    for (size_t i = 0; i < own.count; i++)
        wait_for(own.list[i]);
    return true;
}

void stripes_release_keys(void)
{
    for (size_t i = 0; i < own.count; i++)
        seqlock_release(stripe_seqlock(own.list[i]));
    forget_all();
}

void stripes_release(void)
{
    stripes_release_keys();
    if (own.is_roaming) {
        own.is_roaming = false;
        RELAXED_STORE(roaming_right.time, 0);
        seqlock_release(&roaming_right.lock);
    }
}

void stripes_let_others_roam(void)
{
    seqlock_give_way(&roaming_right.lock);
}

bool stripe_is_held(unsigned stripe)
{
    return own.includes[stripe];
}

bool stripes_are_roaming(void)
{
    return own.is_roaming;
}

size_t stripes_held(const uint16_t **stripes)
{
    *stripes = own.list;
    return own.count;
}

void stripe_require(unsigned stripe)
{
    if (LIKELY(own.includes[stripe]))
        return;
    assert(own.is_roaming && "a command used a key that its table entry does not declare");
    wait_for(stripe);
    stripes_want(stripe);
}

void stripes_require_all(void)
{
    for (unsigned stripe = 0; own.count < STRIPE_COUNT; stripe++)
        stripe_require(stripe);
}

enum lock_result stripe_trylock(unsigned stripe)
{
    if (own.includes[stripe])
        return LOCK_ALREADY_HELD;
    return take_without_sleeping(stripe_seqlock(stripe)) ? LOCK_TAKEN : LOCK_BUSY;
}

enum lock_result stripe_lock(unsigned stripe)
{
    if (own.includes[stripe])
        return LOCK_ALREADY_HELD;
    if (own.is_roaming) {
        wait_for(stripe);
        return LOCK_TAKEN;
    }
    assert(own.count == 0);
    return wait_unless_stuck(stripe_seqlock(stripe)) ? LOCK_TAKEN : LOCK_BUSY;
}

void stripe_unlock(unsigned stripe, enum lock_result locked)
{
    if (locked == LOCK_TAKEN)
        seqlock_release(stripe_seqlock(stripe));
}

int64_t stripes_earliest_time(void)
{
    int64_t time = own.is_roaming ? 0 : roaming_right.time;
    return time && time < clock_now() ? time : clock_now();
}

void stripes_set_stuck(bool stuck)
{
    roamer_is_stuck = stuck;
}

bool stripes_are_stuck(void)
{
    return RELAXED_LOAD(roamer_is_stuck);
}
