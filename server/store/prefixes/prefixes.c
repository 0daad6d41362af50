#include "server/store/prefixes/prefixes.h"

#include <pthread.h>

#include "server/base/counters.h"

_Static_assert(COUNTER_LAST_OF_PREFIXES - COUNTER_FIRST_OF_PREFIXES + 1 ==
                   POLICY_PREFIXES * PREFIX_EVENTS,
               "each prefix needs a counter for each event");

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* taken after any other */
static struct prefix_set published;
static _Alignas(CACHE_LINE) _Atomic unsigned published_version;
static _Atomic int64_t counted_before[POLICY_PREFIXES][PREFIX_EVENTS];

static _Thread_local struct prefix_set own;
static _Thread_local unsigned own_version;

__attribute__((cold, noinline)) static void take_copy(void)
{
    pthread_mutex_lock(&lock);
    own = published;
    own_version = published_version;
    pthread_mutex_unlock(&lock);
}

const struct prefix_set *prefixes_current(void)
{
    if (UNLIKELY(own_version != RELAXED_LOAD(published_version)))
        take_copy();
    return &own;
}

unsigned prefix_of(struct bytes key)
{
    return prefix_set_match(prefixes_current(), key);
}

static enum counter counter_for(unsigned number, enum prefix_event event)
{
    return COUNTER_FIRST_OF_PREFIXES + number * PREFIX_EVENTS + event;
}

static void reset_counts_of(unsigned number)
{
    for (enum prefix_event event = 0; event < PREFIX_EVENTS; event++)
        counted_before[number][event] = counter_total(counter_for(number, event));
}

void prefixes_publish(const struct prefix_set *set)
{
    for (unsigned number = 0; number < POLICY_PREFIXES; number++)
        if (set->by_number[number].serial != published.by_number[number].serial)
            reset_counts_of(number);
    pthread_mutex_lock(&lock);
    published = *set;
    published_version++;
    pthread_mutex_unlock(&lock);
}

void prefix_count(struct bytes key, enum prefix_event event, int64_t times)
{
    counter_add(counter_for(prefix_of(key), event), times);
}

int64_t prefix_total(unsigned number, enum prefix_event event)
{
    int64_t before = counted_before[number][event];
    return counter_total(counter_for(number, event)) - before;
}

void prefixes_reset_counts(void)
{
    for (unsigned number = 0; number < POLICY_PREFIXES; number++)
        reset_counts_of(number);
}
