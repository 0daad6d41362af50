#include "server/base/clock.h"

#include <stdatomic.h>
#include <time.h>

#include "server/base/macros.h"

enum {
    CALIBRATION_MICROSECONDS = 2000
};

_Thread_local int64_t clock_thread_now;
_Thread_local bool clock_thread_expires_nothing;
static _Atomic int64_t shift_microseconds;
static double ticks_per_microsecond = 1;

static int64_t read_microseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_unix_microseconds(void)
{
    return read_microseconds(CLOCK_REALTIME) + RELAXED_LOAD(shift_microseconds);
}

int64_t clock_monotonic_microseconds(void)
{
    return read_microseconds(CLOCK_MONOTONIC);
}

void clock_refresh(void)
{
    clock_thread_now = clock_unix_microseconds() / 1000;
}

void clock_shift(int64_t milliseconds)
{
    shift_microseconds += milliseconds * 1000;
}

/* Reads both clocks at one moment, trying again if the thread was interrupted in between. */
static int64_t read_both(uint64_t *ticks)
{
    int64_t before, after;
    do {
        before = clock_monotonic_microseconds();
        *ticks = clock_ticks();
        after = clock_monotonic_microseconds();
    } while (after - before > CALIBRATION_MICROSECONDS / 20);
    return after;
}

void clock_calibrate(void)
{
    uint64_t first, last;
    int64_t started = read_both(&first), elapsed;
    do
        elapsed = read_both(&last) - started;
    while (elapsed < CALIBRATION_MICROSECONDS);
    ticks_per_microsecond = (double)(last - first) / (double)elapsed;
}

double clock_ticks_per_microsecond(void)
{
    return ticks_per_microsecond;
}
