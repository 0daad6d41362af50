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

bool store_upkeep_is_held_back(void)
{
    int64_t suspended = RELAXED_LOAD(suspended_until), deferred = RELAXED_LOAD(deferred_until);
    int64_t until = suspended > deferred ? suspended : deferred;
    return until && clock_monotonic_microseconds() < until;
}
