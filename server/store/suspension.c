#include "server/store/suspension.h"

#include "server/base/clock.h"
#include "server/base/macros.h"

_Atomic bool expiry_is_suspended;
static _Atomic int64_t suspended_until, deferred_until;

void store_suspend_upkeep(int64_t until)
{
    suspended_until = until;
}

void store_defer_upkeep(int64_t until)
{
    deferred_until = until;
}

static bool is_ahead(int64_t time)
{
    return UNLIKELY(time) && clock_monotonic_microseconds() < time;
}

bool store_is_paused(void)
{
    return is_ahead(RELAXED_LOAD(suspended_until));
}

bool store_upkeep_is_held_back(void)
{
    return store_is_paused() || is_ahead(RELAXED_LOAD(deferred_until));
}
