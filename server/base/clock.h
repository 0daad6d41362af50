#pragma once

#include <stdbool.h>
#include <stdint.h>

extern _Thread_local int64_t clock_thread_now;
extern _Thread_local bool clock_thread_expires_nothing;

/*
 * Unix time in milliseconds, as of this thread's last clock_refresh(). It stands still during a
 * command, transaction or script, so that no key expires halfway through one.
 */
static inline int64_t clock_now(void)
{
    return clock_thread_now;
}

/*
 * The time that deadlines are held against. For a thread that copies keys from or to another server
 * it stays at zero, since only the primary says when a key has expired.
 */
static inline int64_t clock_expiry_now(void)
{
    return clock_thread_expires_nothing ? 0 : clock_thread_now;
}

void clock_refresh(void);
int64_t clock_unix_microseconds(void);
int64_t clock_monotonic_microseconds(void);
/* Moves Unix time for the whole process, so that tests of expiry need not sleep. */
void clock_shift(int64_t milliseconds);

/* The cheapest clock there is, for timing each command. Its unit depends on the machine. */
static inline uint64_t clock_ticks(void)
{
#if defined(__x86_64__) && !defined(CLOCK_IS_SIMULATED)
    return __builtin_ia32_rdtsc();
#elif defined(__aarch64__) && !defined(CLOCK_IS_SIMULATED)
    uint64_t ticks;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(ticks));
    return ticks;
#else
    return (uint64_t)clock_monotonic_microseconds();
#endif
}

/* Call once, before threads start. */
void clock_calibrate(void);
double clock_ticks_per_microsecond(void);
