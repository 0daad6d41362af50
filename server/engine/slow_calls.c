#include "server/engine/slow_calls.h"

#include <math.h>

#include "server/base/clock.h"
#include "server/clients/blocked.h"
#include "server/config/config.h"
#include "server/config/monitoring_settings.h"
#include "server/engine/slowlog.h"
#include "server/stats/latency_spikes.h"

_Atomic uint64_t slow_call_ticks;

/* Both are in microseconds. */
static double slowlog_threshold(void)
{
    int64_t microseconds = monitoring_settings.slowlog_log_slower_than;
    return microseconds < 0 ? INFINITY : (double)microseconds;
}

static double latency_threshold(void)
{
    int64_t milliseconds = monitoring_settings.latency_monitor_threshold;
    return milliseconds ? 1000 * (double)milliseconds : INFINITY;
}

static const char *apply_thresholds(void)
{
    double ticks = fmin(slowlog_threshold(), latency_threshold()) * clock_ticks_per_microsecond();
    slow_call_ticks = ticks < 0x1p63 ? (uint64_t)ticks : UINT64_MAX;
    return NULL;
}

void slow_calls_init(void)
{
    apply_thresholds();
    config_watch("slowlog-log-slower-than", apply_thresholds);
    config_watch("latency-monitor-threshold", apply_thresholds);
}

static void record(const struct call *call, uint64_t ticks)
{
    double microseconds = (double)ticks / clock_ticks_per_microsecond();
    if (microseconds >= slowlog_threshold() && !(call->command->flags & CMD_SKIP_SLOWLOG))
        slowlog_add(call, (int64_t)microseconds);
    if (microseconds >= latency_threshold())
        latency_add(call->command->flags & CMD_FAST ? LATENCY_FAST_COMMAND : LATENCY_COMMAND,
                    (int64_t)microseconds / 1000);
}

void slow_call_record(const struct call *call, uint64_t ticks)
{
    if (call->client->waiter)
        call->client->waiter->ticks += ticks;
    else
        record(call, ticks);
}

void slow_call_end_wait(const struct waiter *waiter)
{
    if (waiter->ticks >= RELAXED_LOAD(slow_call_ticks))
        record(waiter->call, waiter->ticks);
}
