/* Connections, commands and bytes, for INFO. */
#include "server/stats/traffic.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/stats/command_stats.h"
#include "server/stats/info.h"

enum {
    SAMPLES = 16
};
enum flow {
    COMMANDS,
    INPUT,
    OUTPUT,
    LOOP_CYCLES,
    LOOP_TICKS,
    FLOW_COUNT
};

static _Atomic int64_t per_second[FLOW_COUNT];

void traffic_sample(void)
{
    static struct sample {
        int64_t at, totals[FLOW_COUNT];
    } samples[SAMPLES];
    static size_t taken;

    struct sample now = {clock_monotonic_microseconds(),
                         {command_stats_total_calls(), counter_total(COUNTER_INPUT_BYTES),
                          counter_total(COUNTER_OUTPUT_BYTES), counter_total(COUNTER_LOOP_CYCLES),
                          counter_total(COUNTER_LOOP_TICKS)}};
    const struct sample *oldest = &samples[taken < SAMPLES ? 0 : taken % SAMPLES];
    for (int flow = 0; taken > 0 && flow < FLOW_COUNT; flow++) {
        /* The totals fall when they are reset. */
        int64_t growth = now.totals[flow] - oldest->totals[flow];
        per_second[flow] = (int64_t)info_ratio(
            1e6 * (double)(growth < 0 ? now.totals[flow] : growth), (double)(now.at - oldest->at));
    }
    samples[taken++ % SAMPLES] = now;
}

static void write_traffic(struct info *info)
{
    info_counter(info, "total_connections_received", "Connections accepted.",
                 counter_total(COUNTER_CONNECTIONS));
    info_counter(info, "total_commands_processed", "Commands run.", command_stats_total_calls());
    info_gauge(info, "instantaneous_ops_per_sec", "Commands a second, lately.",
               per_second[COMMANDS]);
    info_counter(info, "total_net_input_bytes", "Bytes read from clients.",
                 counter_total(COUNTER_INPUT_BYTES));
    info_counter(info, "total_net_output_bytes", "Bytes written to clients.",
                 counter_total(COUNTER_OUTPUT_BYTES));
    info_decimal(info, "instantaneous_input_kbps", "KiB read a second, lately.",
                 (double)per_second[INPUT] / 1024, 2);
    info_decimal(info, "instantaneous_output_kbps", "KiB written a second, lately.",
                 (double)per_second[OUTPUT] / 1024, 2);
    info_counter(info, "rejected_connections", "Connections turned away.",
                 counter_total(COUNTER_REJECTED_CONNECTIONS));
    info_counter(info, "total_error_replies", "Errors sent to clients.",
                 counter_total(COUNTER_ERROR_REPLIES));
    info_counter(info, "total_reads_processed", "Reads from clients' sockets.",
                 counter_total(COUNTER_READS));
    info_counter(info, "total_writes_processed", "Writes to clients' sockets.",
                 counter_total(COUNTER_WRITES));
}
INFO_LEADING_FIELDS(INFO_STATS, write_traffic)

static int64_t microseconds_in(double ticks)
{
    return (int64_t)(ticks / clock_ticks_per_microsecond());
}

/* Of all the workers together. */
static void write_event_loops(struct info *info)
{
    info_counter(info, "eventloop_cycles", "Rounds of the workers' event loops.",
                 counter_total(COUNTER_LOOP_CYCLES));
    info_counter(info, "eventloop_duration_sum",
                 "Microseconds of work in the workers' event loops.",
                 microseconds_in((double)counter_total(COUNTER_LOOP_TICKS)));
    info_gauge(info, "instantaneous_eventloop_cycles_per_sec",
               "Rounds of the event loops a second, lately.", per_second[LOOP_CYCLES]);
    info_gauge(info, "instantaneous_eventloop_duration_usec",
               "Microseconds of work in a round, lately.",
               microseconds_in(
                   info_ratio((double)per_second[LOOP_TICKS], (double)per_second[LOOP_CYCLES])));
}
INFO_FIELDS(INFO_STATS, write_event_loops)
