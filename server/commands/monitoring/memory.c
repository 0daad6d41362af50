/* MEMORY. */
#include "server/base/memory.h"
#include "server/advisor/advice.h"
#include "server/advisor/prefix_report.h"
#include "server/base/counters.h"
#include "server/commands/common/help.h"
#include "server/config/settings.h"
#include "server/engine/guard.h"
#include "server/replication/report/info.h"
#include "server/stats/info.h"
#include "server/store/budget.h"
#include "server/store/database.h"

static void usage_command(struct call *call)
{
    /* Every value knows its exact size, so SAMPLES is only checked. */
    for (size_t i = 3; i < call->argc; i += 2) {
        int64_t samples = -1;
        if (arg_is(call, i, "samples") && i + 1 < call->argc && !arg_integer(call, i + 1, &samples))
            return;
        if (samples < 0) {
            call_fail(call, ERROR_SYNTAX);
            return;
        }
    }
    struct key key = call_key(call, 2);
    const struct item *item = store_find(&key, ACCESS_PEEK);
    if (item)
        reply_count(call->reply, item_memory(item) + sizeof(uint64_t)); /* and its table slot */
    else
        reply_null(call->reply);
}

static void purge_command(struct call *call)
{
    if (memory_purge())
        reply_ok(call->reply);
    else
        call_fail(call, "ERR Error purging dirty pages");
}

static void doctor_command(struct call *call)
{
    struct advisor_report report;
    struct buffer text = {0};
    struct prefix_report prefixes;
    struct info_reader reader = guard_info_reader(call);
    advisor_read_report(&report);
    prefix_report_take(&prefixes, &report, &reader);
    advice_explain(&report, &text);
    advice_explain_exempt(&text);
    prefix_report_explain(&prefixes, &text);
    call_reply_report(call, &text);
}

struct report {
    struct reply *reply;
    size_t count;
};

static void add_integer(struct report *report, const char *name, int64_t value)
{
    reply_named_integer(report->reply, name, value);
    report->count++;
}

static void add_ratio(struct report *report, const char *name, int64_t part, int64_t whole)
{
    reply_text(report->reply, name);
    reply_double(report->reply, info_ratio((double)part, (double)whole));
    report->count++;
}

static void add_store(struct report *report)
{
    int64_t used = (int64_t)budget_used_bytes(), peak = (int64_t)budget_peak_bytes(), keys = 0;
    int64_t index = counter_total(COUNTER_INDEX_BYTES), dataset = used > index ? used - index : 0;
    for (unsigned db = 0; db < memory_settings.databases; db++)
        keys += (int64_t)database_totals(db).keys;
    struct replication_memory replication = replication_memory();

    add_integer(report, "peak.allocated", peak);
    add_integer(report, "total.allocated", used);
    add_integer(report, "replication.backlog", (int64_t)replication.backlog);
    add_integer(report, "clients.slaves", (int64_t)replication.replicas);
    add_integer(report, "clients.normal", counter_total(COUNTER_CLIENT_BYTES));
    add_integer(report, "cluster.links", 0);
    add_integer(report, "aof.buffer", 0);
    add_integer(report, "overhead.total", index);
    add_integer(report, "keys.count", keys);
    add_integer(report, "keys.bytes-per-key", keys ? used / keys : 0);
    add_integer(report, "dataset.bytes", dataset);
    add_ratio(report, "dataset.percentage", 100 * dataset, used);
    add_ratio(report, "peak.percentage", 100 * used, peak);
}

static void add_allocator(struct report *report)
{
    struct allocator_stats stats = memory_allocator_stats();
    int64_t allocated = (int64_t)stats.allocated, active = (int64_t)stats.active;
    int64_t resident = (int64_t)stats.resident, process = (int64_t)memory_resident();
    add_integer(report, "allocator.allocated", allocated);
    add_integer(report, "allocator.active", active);
    add_integer(report, "allocator.resident", resident);
    add_ratio(report, "allocator-fragmentation.ratio", active, allocated);
    add_integer(report, "allocator-fragmentation.bytes", active - allocated);
    add_ratio(report, "allocator-rss.ratio", resident, active);
    add_integer(report, "allocator-rss.bytes", resident - active);
    add_ratio(report, "rss-overhead.ratio", process, resident);
    add_integer(report, "rss-overhead.bytes", process - resident);
    add_ratio(report, "fragmentation", process, allocated);
    add_integer(report, "fragmentation.bytes", process - allocated);
}

static void stats_command(struct call *call)
{
    struct report report = {call->reply, 0};
    size_t mark = reply_mark(call->reply);
    add_store(&report);
    add_allocator(&report);
    reply_header_at(call->reply, mark, reply_map, report.count);
}

static void append_text(void *buffer, const char *text)
{
    buffer_append(buffer, bytes_of(text));
}

static void malloc_stats_command(struct call *call)
{
    struct buffer text = {0};
    memory_print_allocator_stats(append_text, &text);
    call_reply_report(call, &text);
}

#define REPORTS "nondeterministic_output request_policy:all_shards response_policy:special"

static struct command memory_commands[] = {
    {"memory", NULL, -2, .summary = "Reports on memory."},
    {"memory|usage", usage_command, -3, CMD_READONLY, .keys = {KEY_AT(2, KEY_RO)},
     .syntax = "key [SAMPLES count]", .summary = "Gives the bytes that a key and its value take."},
    {"memory|purge", purge_command, 2,
     .tips = "request_policy:all_shards response_policy:all_succeeded",
     .summary = "Gives unused pages back to the system."},
    {"memory|doctor", doctor_command, 2, .tips = REPORTS,
     .summary = "Says why reads miss, and which policy, size or TTL would help."},
    {"memory|stats", stats_command, 2, .tips = REPORTS, .summary = "Shows where the memory goes."},
    {"memory|malloc-stats", malloc_stats_command, 2, .tips = REPORTS,
     .summary = "Gives the allocator's own report."},
    HELP_SUBCOMMAND("memory"),
};
COMMAND_FAMILY(memory_commands, "server", 0)
