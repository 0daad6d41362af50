/* LATENCY: the spikes that passed latency-monitor-threshold, and each command's histogram. */
#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/text.h"
#include "server/commands/common/help.h"
#include "server/config/monitoring_settings.h"
#include "server/stats/command_stats.h"
#include "server/stats/latency_spikes.h"

enum {
    GRAPH_ROWS = 4,
    GRAPH_COLUMNS = 80
};

static const struct {
    const char *name, *advice;
} events[LATENCY_EVENT_COUNT] = {
    {"command", "SLOWLOG GET names the commands. Look for large collections, KEYS and scripts."},
    {"fast-command", "These commands do little, so they were waiting: for a key that a slow "
                     "command held, or for a CPU."},
};

/* LATENCY_EVENT_COUNT if there is none. */
static size_t event_named(struct bytes name)
{
    size_t event = 0;
    while (event < LATENCY_EVENT_COUNT && !bytes_equal(name, bytes_of(events[event].name)))
        event++;
    return event;
}

static void reply_spike(struct reply *reply, const struct spike *spike)
{
    reply_integer(reply, spike->second);
    reply_integer(reply, spike->milliseconds);
}

static void latest_command(struct call *call)
{
    size_t mark = reply_mark(call->reply), count = 0;
    for (size_t event = 0; event < LATENCY_EVENT_COUNT; event++) {
        struct series series = latency_series(event);
        if (series.count == 0)
            continue;
        reply_array(call->reply, 4);
        reply_text(call->reply, events[event].name);
        reply_spike(call->reply, &series.spikes[series.count - 1]);
        reply_integer(call->reply, series.worst_ever);
        count++;
    }
    reply_header_at(call->reply, mark, reply_array, count);
}

static void history_command(struct call *call)
{
    struct series series = latency_series(event_named(call->argv[2]));
    reply_array(call->reply, series.count);
    for (size_t i = 0; i < series.count; i++) {
        reply_array(call->reply, 2);
        reply_spike(call->reply, &series.spikes[i]);
    }
}

static void reset_command(struct call *call)
{
    size_t count = 0;
    for (size_t event = 0; event < LATENCY_EVENT_COUNT; event++) {
        bool is_named = call->argc == 2;
        for (size_t i = 2; i < call->argc; i++)
            is_named |= event_named(call->argv[i]) == event;
        count += is_named && latency_forget(event);
    }
    reply_count(call->reply, count);
}

struct summary {
    int64_t low, high, mean;
};

static struct summary summarize(const struct series *series)
{
    struct summary summary = {.low = INT64_MAX};
    int64_t total = 0;
    for (size_t i = 0; i < series->count; i++) {
        int64_t value = series->spikes[i].milliseconds;
        summary.low = value < summary.low ? value : summary.low;
        summary.high = value > summary.high ? value : summary.high;
        summary.mean = (total += value) / (int64_t)(i + 1);
    }
    return summary;
}

static void graph_command(struct call *call)
{
    struct series series = latency_series(event_named(call->argv[2]));
    if (series.count == 0) {
        reply_error(call->reply, "ERR No samples available for event '%.*s'",
                    BYTES_PRINTF(call->argv[2]));
        return;
    }
    struct summary summary = summarize(&series);
    size_t first = series.count > GRAPH_COLUMNS ? series.count - GRAPH_COLUMNS : 0;
    struct buffer text = {0};
    buffer_printf(&text,
                  "%.*s - high %" PRId64 " ms, low %" PRId64 " ms (all time high %" PRId64 " ms)\n",
                  BYTES_PRINTF(call->argv[2]), summary.high, summary.low, series.worst_ever);
    for (int row = GRAPH_ROWS; row-- > 0;) {
        for (size_t i = first; i < series.count; i++) {
            bool reaches = series.spikes[i].milliseconds * GRAPH_ROWS > summary.high * row;
            buffer_printf(&text, "%c", reaches ? '#' : ' ');
        }
        buffer_printf(&text, "\n");
    }
    buffer_printf(&text, "One column for each second with a spike, from %" PRId64 " s ago.\n",
                  clock_now() / 1000 - series.spikes[first].second);
    call_reply_report(call, &text);
}

static void doctor_command(struct call *call)
{
    struct buffer text = {0};
    for (size_t event = 0; event < LATENCY_EVENT_COUNT; event++) {
        struct series series = latency_series(event);
        if (series.count)
            buffer_printf(&text,
                          "%s: %zu latency spike%s, of %" PRId64 " ms on average and %" PRId64
                          " ms at worst. %s\n",
                          events[event].name, series.count, PLURAL(series.count),
                          summarize(&series).mean, series.worst_ever, events[event].advice);
    }
    if (text.length == 0)
        buffer_printf(&text, "%s\n",
                      monitoring_settings.latency_monitor_threshold
                          ? "No command has reached latency-monitor-threshold."
                          : "Latency monitoring is disabled. Turn it on with CONFIG SET "
                            "latency-monitor-threshold <milliseconds>.");
    call_reply_report(call, &text);
}

/* Gives the calls that took up to each power of two in microseconds. Returns whether it replied. */
static bool reply_histogram(struct reply *reply, const struct command *command)
{
    struct histogram histogram;
    if (!command_stats_histogram(command->id, &histogram))
        return false;
    reply_text(reply, command->name);
    reply_map(reply, 2);
    reply_named_integer(reply, "calls", histogram.total);
    reply_text(reply, "histogram_usec");

    size_t mark = reply_mark(reply), count = 0;
    for (int64_t bound = 1, shown = 0; shown < histogram.total; bound *= 2) {
        int64_t calls =
            histogram_count_up_to(&histogram, (double)bound * clock_ticks_per_microsecond());
        if (calls > shown) {
            reply_integer(reply, bound);
            reply_integer(reply, shown = calls);
            count++;
        }
    }
    reply_header_at(reply, mark, reply_map, count);
    return true;
}

static void histogram_command(struct call *call)
{
    bool is_named[MAX_COMMANDS] = {0};
    for (size_t i = 2; i < call->argc; i++) {
        const struct command *command = command_by_name(call->argv[i]);
        if (command)
            is_named[command->id] = true;
    }
    size_t mark = reply_mark(call->reply), count = 0;
    for (unsigned id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (call->argc == 2 || is_named[id] || (command->parent && is_named[command->parent->id]))
            count += reply_histogram(call->reply, command);
    }
    reply_header_at(call->reply, mark, reply_map, count);
}

#define MANAGES (CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE)
#define REPORTS "nondeterministic_output request_policy:all_nodes response_policy:special"

static struct command latency_commands[] = {
    {"latency", NULL, -2, .summary = "Reports on how long commands take."},
    {"latency|latest", latest_command, 2, MANAGES, .tips = REPORTS,
     .summary = "Gives each event's last spike and its worst."},
    {"latency|history", history_command, 3, MANAGES, .tips = REPORTS, .syntax = "event",
     .summary = "Gives the times and lengths of an event's spikes."},
    {"latency|graph", graph_command, 3, MANAGES, .tips = REPORTS, .syntax = "event",
     .summary = "Draws an event's spikes."},
    {"latency|doctor", doctor_command, 2, MANAGES, .tips = REPORTS,
     .summary = "Sums up the spikes, and says where to look."},
    {"latency|histogram", histogram_command, -2, MANAGES, .tips = REPORTS,
     .syntax = "[command [command ...]]",
     .summary = "Counts commands' calls by how long they took."},
    {"latency|reset", reset_command, -2, MANAGES,
     .tips = "request_policy:all_nodes response_policy:all_succeeded",
     .syntax = "[event [event ...]]", .summary = "Forgets the spikes of these events, or of all."},
    HELP_SUBCOMMAND("latency"),
};
COMMAND_FAMILY(latency_commands, "server", 0)
