#include "server/clients/limits.h"

#include <stdlib.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/config/client_settings.h"
#include "server/config/replication_settings.h"
#include "server/stats/info.h"

enum {
    /* Output up to this size is not counted, so that no limit locks an operator out. */
    FREE_OUTPUT = 16 * 1024,
    SMALLEST_CLIENT_BUDGET = 128 * 1024,
    /* Between ticks, a worker checks the budget each time it has added this share of it. */
    CHECKS_PER_BUDGET = 16,
    RECENT_SECONDS = 8
};

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static void close_for(struct client *client, enum counter counter, const char *reason)
{
    if (atomic_exchange(&client->is_killed, true))
        return;
    counter_add(counter, 1);
    log_warning("Closing the client at %s: %s.", client->address, reason);
    client_kill(client);
}

/* Output */

static const struct output_limit *output_limit_of(const struct client *client)
{
    return &client_settings
                .output_limits[client_is(client, CLIENT_IS_REPLICA)   ? OUTPUT_CLASS_REPLICA
                               : client_is(client, CLIENT_SUBSCRIBED) ? OUTPUT_CLASS_PUBSUB
                                                                      : OUTPUT_CLASS_NORMAL];
}

size_t limits_output_ceiling(const struct client *client)
{
    size_t hard = (size_t)RELAXED_LOAD(output_limit_of(client)->hard_bytes);
    /* Otherwise a partial resync could be granted, and fail, again and again. */
    if (hard && client_is(client, CLIENT_IS_REPLICA))
        hard = larger(hard, (size_t)replication_settings.backlog_size);
    return hard ? hard + FREE_OUTPUT : 0;
}

void limits_close_for_output(struct client *client, const char *reason)
{
    close_for(client, COUNTER_OUTPUT_LIMIT_CLOSES, reason);
}

bool limits_admit_output(struct client *client, size_t unsent)
{
    size_t ceiling = limits_output_ceiling(client);
    if (ceiling && unsent > ceiling)
        limits_close_for_output(client, "its replies are over the hard client-output-buffer-limit");
    return !RELAXED_LOAD(client->is_killed);
}

static void check_soft_limit(struct client *client, size_t unsent, int64_t now)
{
    const struct output_limit *limit = output_limit_of(client);
    size_t soft = (size_t)limit->soft_bytes;
    if (!soft || unsent <= soft + FREE_OUTPUT)
        client->over_soft_limit_since = 0;
    else if (!client->over_soft_limit_since)
        client->over_soft_limit_since = now;
    else if (now - client->over_soft_limit_since > limit->soft_seconds * 1000000)
        limits_close_for_output(client,
                                "its replies have stayed over the soft client-output-buffer-limit");
}

/* Memory */

size_t limits_memory_of(const struct client *client)
{
    return sizeof *client + client->buffer_memory + client->outbox_bytes + client->queued_bytes +
           client->remembered_bytes;
}

struct usage {
    uint64_t id;
    size_t bytes;
};

struct census {
    struct usage *usages;
    size_t count, capacity, total;
};

static void count_if_evictable(void *context, struct client *client)
{
    struct census *census = context;
    if (client->is_killed ||
        client_is(client, CLIENT_NO_EVICT | CLIENT_IS_REPLICA | CLIENT_IS_PRIMARY) ||
        census->count == census->capacity)
        return;
    size_t bytes = limits_memory_of(client);
    census->usages[census->count++] = (struct usage){client->id, bytes};
    census->total += bytes;
}

static int largest_first(const void *a, const void *b)
{
    size_t first = ((const struct usage *)a)->bytes, second = ((const struct usage *)b)->bytes;
    return (first < second) - (first > second);
}

static void evict(void *context, struct client *client)
{
    (void)context;
    close_for(client, COUNTER_EVICTED_CLIENTS,
              "clients are over maxmemory-clients, and it has the most");
}

static size_t client_budget(void)
{
    size_t budget = (size_t)settings_maxmemory_clients();
    return budget && budget < SMALLEST_CLIENT_BUDGET ? SMALLEST_CLIENT_BUDGET : budget;
}

static void evict_down_to(size_t budget)
{
    /* Two threads at once would each close enough for both. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    struct census census = {.capacity = clients_count() + 1};
    census.usages = memory_alloc(census.capacity * sizeof *census.usages);
    clients_each(count_if_evictable, &census);
    if (census.total > budget)
        qsort(census.usages, census.count, sizeof *census.usages, largest_first);
    for (size_t i = 0; i < census.count && census.total > budget; i++) {
        clients_visit(census.usages[i].id, evict, NULL);
        census.total -= census.usages[i].bytes;
    }
    memory_free(census.usages);
    pthread_mutex_unlock(&lock);
}

void limits_note_growth(size_t bytes)
{
    static _Thread_local size_t unchecked;
    size_t budget = client_budget();
    if (!budget || (unchecked += bytes) < budget / CHECKS_PER_BUDGET)
        return;
    unchecked = 0;
    evict_down_to(budget);
}

/* Upkeep */

/* The largest buffers that were seen in each of the last few seconds. */
static struct peaks {
    _Atomic size_t input, output;
} recent_peaks[RECENT_SECONDS];

struct round {
    int64_t now;
    struct peaks *peaks;
};

static void inspect(void *context, struct client *client)
{
    const struct round *round = context;
    size_t unsent = client->output_bytes + client->outbox_bytes;
    RELAXED_STORE(round->peaks->input, larger(round->peaks->input, client->input_bytes));
    RELAXED_STORE(round->peaks->output, larger(round->peaks->output, unsent));
    if (limits_admit_output(client, unsent))
        check_soft_limit(client, unsent, round->now);
}

void limits_upkeep(void)
{
    static size_t ticks;
    struct peaks *peaks = &recent_peaks[ticks / TICKS_PER_SECOND % RECENT_SECONDS];
    if (ticks++ % TICKS_PER_SECOND == 0)
        peaks->input = peaks->output = 0;
    clients_each(inspect, &(struct round){clock_monotonic_microseconds(), peaks});

    size_t budget = client_budget();
    if (budget)
        evict_down_to(budget);
}

static void write_peaks(struct info *info)
{
    size_t input = 0, output = 0;
    for (size_t i = 0; i < RECENT_SECONDS; i++) {
        input = larger(input, recent_peaks[i].input);
        output = larger(output, recent_peaks[i].output);
    }
    info_gauge(info, "client_recent_max_input_buffer", "Bytes in the largest recent input buffer.",
               (int64_t)input);
    info_gauge(info, "client_recent_max_output_buffer",
               "Bytes in the largest recent output buffer.", (int64_t)output);
}
INFO_FIELDS(INFO_CLIENTS, write_peaks)

static void write_closes(struct info *info)
{
    info_counter(info, "evicted_clients", "Clients closed for maxmemory-clients.",
                 counter_total(COUNTER_EVICTED_CLIENTS));
    info_counter(info, "client_query_buffer_limit_disconnections",
                 "Clients closed for client-query-buffer-limit.",
                 counter_total(COUNTER_INPUT_LIMIT_CLOSES));
    info_counter(info, "client_output_buffer_limit_disconnections",
                 "Clients closed for client-output-buffer-limit.",
                 counter_total(COUNTER_OUTPUT_LIMIT_CLOSES));
}
INFO_FIELDS(INFO_STATS, write_closes)
