#include "server/store/seqlock.h"

#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    SPINS = 64,
    LONGEST_SLEEP_NANOSECONDS = 2000000
};

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

bool seqlock_spin(struct seqlock *lock)
{
    for (int i = 0; i < SPINS; i++) {
        if (!(RELAXED_LOAD(lock->version) & 1) && seqlock_try(lock))
            return true;
        relax();
    }
    return false;
}

void seqlock_sleep(struct seqlock *lock)
{
    lock->sleepers++;
    uint32_t version = lock->version;
    struct timespec limit = {.tv_nsec = LONGEST_SLEEP_NANOSECONDS};
    /* However the wait ends, the caller looks at the lock again. */
    if (version & 1)
        syscall(SYS_futex, &lock->version, FUTEX_WAIT_PRIVATE, version, &limit, NULL, 0);
    lock->sleepers--;
}

void seqlock_wake(struct seqlock *lock)
{
    syscall(SYS_futex, &lock->version, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

void seqlock_give_way(const struct seqlock *lock)
{
    while (UNLIKELY(RELAXED_LOAD(lock->sleepers)) && RELAXED_LOAD(lock->version) % 2 == 0)
        sched_yield();
}
