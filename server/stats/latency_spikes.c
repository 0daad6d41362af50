#include "server/stats/latency_spikes.h"

#include <pthread.h>
#include <string.h>

#include "server/base/clock.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct series all_series[LATENCY_EVENT_COUNT];

void latency_add(enum latency_event event, int64_t milliseconds)
{
    struct series *series = &all_series[event];
    pthread_mutex_lock(&lock);
    int64_t second = clock_unix_microseconds() / 1000000;
    if (series->count == 0 || series->spikes[series->count - 1].second != second) {
        if (series->count == MAX_SPIKES)
            memmove(series->spikes, series->spikes + 1, --series->count * sizeof(struct spike));
        series->spikes[series->count++] = (struct spike){second, 0};
    }
    struct spike *latest = &series->spikes[series->count - 1];
    if (milliseconds > latest->milliseconds)
        latest->milliseconds = milliseconds;
    if (milliseconds > series->worst_ever)
        series->worst_ever = milliseconds;
    pthread_mutex_unlock(&lock);
}

struct series latency_series(size_t event)
{
    pthread_mutex_lock(&lock);
    struct series copy = event < LATENCY_EVENT_COUNT ? all_series[event] : (struct series){0};
    pthread_mutex_unlock(&lock);
    return copy;
}

bool latency_forget(size_t event)
{
    pthread_mutex_lock(&lock);
    bool had_spikes = all_series[event].count > 0;
    all_series[event] = (struct series){0};
    pthread_mutex_unlock(&lock);
    return had_spikes;
}
