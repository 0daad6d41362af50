/* fuzz.mk sends here the calls whose answers would differ from run to run. */
#include "tests/fuzz/world.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/types.h>
#include <time.h>
#include <urcu/urcu-memb.h>

#include "protocol/buffer.h"

enum {
    FIRST_SECOND = 1700000000,
    /* Each reading moves the clock, so that a short TTL runs out within a few commands. */
    STEP_MICROSECONDS = 50
};

int world_time(clockid_t clock, struct timespec *now);
int world_usage(int who, struct rusage *usage);
pid_t world_process(void);
ssize_t __wrap_getrandom(void *bytes, size_t length, unsigned flags);
uint64_t __wrap_random_next(void);
uint64_t __wrap_random_below(uint64_t bound);
size_t __wrap_memory_resident(void);
void __wrap_urcu_memb_call_rcu(struct rcu_head *head, void (*callback)(struct rcu_head *));

static int64_t elapsed_microseconds;
static unsigned random_state;
static struct buffer deferred; /* of pointers to heads */

/* liburcu's thread would call it at any moment. */
void __wrap_urcu_memb_call_rcu(struct rcu_head *head, void (*callback)(struct rcu_head *))
{
    head->func = callback;
    buffer_append(&deferred, (struct bytes){(const char *)&head, sizeof head});
}

void world_settle(void)
{
    struct rcu_head *head;
    for (size_t at = 0; at < deferred.length; at += sizeof head) {
        memcpy(&head, deferred.data + at, sizeof head);
        head->func(head);
    }
    deferred.length = 0;
}

void world_rewind(void)
{
    elapsed_microseconds = 0;
    random_state = 0;
}

int world_time(clockid_t clock, struct timespec *now)
{
    (void)clock;
    elapsed_microseconds += STEP_MICROSECONDS;
    *now = (struct timespec){FIRST_SECOND + elapsed_microseconds / 1000000,
                             elapsed_microseconds % 1000000 * 1000};
    return 0;
}

uint64_t __wrap_random_next(void)
{
    uint64_t bits = 0;
    for (int i = 0; i < 3; i++)
        bits = bits << 31 | (uint64_t)rand_r(&random_state);
    return bits;
}

uint64_t __wrap_random_below(uint64_t bound)
{
    return bound ? __wrap_random_next() % bound : 0;
}

/* This fixes the hash's secret. */
ssize_t __wrap_getrandom(void *bytes, size_t length, unsigned flags)
{
    (void)flags;
    for (size_t i = 0; i < length; i++)
        ((unsigned char *)bytes)[i] = (unsigned char)rand_r(&random_state);
    return (ssize_t)length;
}

/* INFO shows these, and its path through the code depends on their digits. */

pid_t world_process(void)
{
    return 1;
}

int world_usage(int who, struct rusage *usage)
{
    (void)who;
    *usage = (struct rusage){0};
    return 0;
}

size_t __wrap_memory_resident(void)
{
    return 1024 * 1024;
}
