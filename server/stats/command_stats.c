#include "server/stats/command_stats.h"

#include <ctype.h>
#include <pthread.h>
#include <stdio.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/config/monitoring_settings.h"
#include "server/stats/info.h"

/* Scripts can make up error codes, so only so many are told apart. */
enum {
    MAX_ERROR_CODES = 128,
    ERROR_CODE_SIZE = 32
};

enum figure {
    CALLS,
    TICKS,
    FAILED,
    REJECTED,
    FIGURE_COUNT
};

struct thread_stats {
    struct thread_stats *next;
    _Atomic int64_t commands[MAX_COMMANDS + 1][FIGURE_COUNT];
    _Atomic int64_t errors[MAX_ERROR_CODES];
    _Atomic int64_t histograms[MAX_COMMANDS][HISTOGRAM_BUCKETS];
};

static _Thread_local struct thread_stats *own;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* Both lists only grow, under the lock, and may be read without it. */
static struct thread_stats *_Atomic threads;
static char error_codes[MAX_ERROR_CODES][ERROR_CODE_SIZE];
static _Atomic size_t error_code_count;
static struct thread_stats at_reset;

void command_stats_attach_thread(void)
{
    /* The pages of commands that are never used are never touched. */
    own = memory_zeroed(1, sizeof *own);
    pthread_mutex_lock(&lock);
    own->next = threads;
    threads = own;
    pthread_mutex_unlock(&lock);
}

void command_stats_record(unsigned id, uint64_t ticks)
{
    RELAXED_ADD(own->commands[id][CALLS], 1);
    RELAXED_ADD(own->commands[id][TICKS], (int64_t)ticks);
    RELAXED_ADD(own->histograms[id][histogram_bucket(ticks)],
                RELAXED_LOAD(monitoring_settings.latency_tracking));
}

static size_t find_error_code(const char *code)
{
    size_t index = 0;
    while (index < error_code_count && strcmp(error_codes[index], code) != 0)
        index++;
    return index;
}

static void count_error(struct bytes error)
{
    counter_add(COUNTER_ERROR_REPLIES, 1);
    char code[ERROR_CODE_SIZE] = "";
    for (size_t i = 0; i < error.length && i < sizeof code - 1 && error.data[i] > ' '; i++)
        code[i] = (char)(isalnum((unsigned char)error.data[i]) ? error.data[i] : '_');

    size_t known = error_code_count, index = find_error_code(code);
    if (index >= known) {
        pthread_mutex_lock(&lock);
        index = find_error_code(code);
        if (index == error_code_count && index < MAX_ERROR_CODES) {
            memcpy(error_codes[index], code, sizeof code);
            error_code_count++;
        }
        pthread_mutex_unlock(&lock);
    }
    if (index < MAX_ERROR_CODES)
        RELAXED_ADD(own->errors[index], 1);
}

void command_stats_record_failure(unsigned id, struct bytes error)
{
    RELAXED_ADD(own->commands[id][FAILED], 1);
    if (error.length)
        count_error(error);
}

void command_stats_record_rejection(unsigned id, struct bytes error)
{
    RELAXED_ADD(own->commands[id][REJECTED], 1);
    count_error(error);
}

/* Sums over the threads the figure that `baseline` is in `at_reset`, and takes that off. */
static int64_t since_reset(const _Atomic int64_t *baseline)
{
    size_t offset = (size_t)((const char *)baseline - (const char *)&at_reset);
    int64_t total = -*baseline;
    for (const struct thread_stats *thread = threads; thread; thread = thread->next)
        total += RELAXED_LOAD(*(const _Atomic int64_t *)((const char *)thread + offset));
    return total;
}

int64_t command_stats_total_calls(void)
{
    int64_t total = 0;
    for (unsigned id = 0; id < MAX_COMMANDS; id++)
        total += since_reset(&at_reset.commands[id][CALLS]);
    return total;
}

static void write_calls_of(struct info *info, unsigned id)
{
    const _Atomic int64_t *figures = at_reset.commands[id];
    int64_t calls = since_reset(&figures[CALLS]), rejected = since_reset(&figures[REJECTED]);
    if (calls == 0 && rejected == 0)
        return;
    double microseconds = (double)since_reset(&figures[TICKS]) / clock_ticks_per_microsecond();
    info_begin_row(info, "cmdstat_", command_by_id(id)->name);
    info_counter(info, "calls", "Calls of the command.", calls);
    info_counter(info, "usec", "Microseconds spent in the command.", (int64_t)microseconds);
    info_decimal(info, "usec_per_call", "Mean microseconds a call.",
                 info_ratio(microseconds, (double)calls), 2);
    info_counter(info, "rejected_calls", "Calls refused before they ran.", rejected);
    info_counter(info, "failed_calls", "Calls that ran and gave an error.",
                 since_reset(&figures[FAILED]));
    info_end_row(info);
}

static void write_calls(struct info *info)
{
    for (unsigned id = 0; id < commands_count(); id++)
        write_calls_of(info, id);
}
INFO_FIELDS(INFO_COMMANDSTATS, write_calls)

bool command_stats_histogram(unsigned id, struct histogram *histogram)
{
    if (since_reset(&at_reset.commands[id][CALLS]) == 0)
        return false;
    histogram->total = 0;
    for (size_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
        histogram->total += histogram->counts[bucket] =
            since_reset(&at_reset.histograms[id][bucket]);
    return histogram->total > 0;
}

static void write_percentiles_of(struct info *info, unsigned id, const double *percentiles,
                                 size_t count)
{
    struct histogram histogram;
    if (!command_stats_histogram(id, &histogram))
        return;
    info_begin_row(info, "latency_percentiles_usec_", command_by_id(id)->name);
    for (size_t i = 0; i < count; i++) {
        char label[32];
        snprintf(label, sizeof label, "p%.8g", percentiles[i]);
        info_decimal(
            info, label, "Microseconds within which this percentage of calls ended.",
            histogram_percentile(&histogram, percentiles[i]) / clock_ticks_per_microsecond(), 3);
    }
    info_end_row(info);
}

static void write_percentiles(struct info *info)
{
    if (!monitoring_settings.latency_tracking)
        return;
    double percentiles[MAX_LATENCY_PERCENTILES];
    size_t count = settings_latency_percentiles(percentiles);
    for (unsigned id = 0; count && id < commands_count(); id++)
        write_percentiles_of(info, id, percentiles, count);
}
INFO_FIELDS(INFO_LATENCYSTATS, write_percentiles)

static void write_errors(struct info *info)
{
    for (size_t i = 0; i < error_code_count; i++) {
        int64_t count = since_reset(&at_reset.errors[i]);
        if (count == 0)
            continue;
        info_begin_row(info, "errorstat_", error_codes[i]);
        info_counter(info, "count", "Errors sent with this code.", count);
        info_end_row(info);
    }
}
INFO_FIELDS(INFO_ERRORSTATS, write_errors)

static void reset_command(unsigned id)
{
    size_t buckets = since_reset(&at_reset.commands[id][CALLS]) ? HISTOGRAM_BUCKETS : 0;
    for (int figure = 0; figure < FIGURE_COUNT; figure++)
        at_reset.commands[id][figure] += since_reset(&at_reset.commands[id][figure]);
    for (size_t bucket = 0; bucket < buckets; bucket++)
        at_reset.histograms[id][bucket] += since_reset(&at_reset.histograms[id][bucket]);
}

static void reset_command_stats(void)
{
    pthread_mutex_lock(&lock);
    for (unsigned id = 0; id < MAX_COMMANDS; id++)
        reset_command(id);
    for (size_t i = 0; i < MAX_ERROR_CODES; i++)
        at_reset.errors[i] += since_reset(&at_reset.errors[i]);
    pthread_mutex_unlock(&lock);
}
INFO_ON_RESET(reset_command_stats)
