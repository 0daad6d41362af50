/* Under a long mixed load, nothing that the server holds may creep up. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "server/base/memory.h"
#include "tests/soak/workload.h"
#include "tests/support/usage.h"

enum {
    PERIODS = 20,
    QUARTER = PERIODS / 4,
    BRIEF_ROUNDS_PER_PERIOD = 25,
    REST_PER_WORK = 4
};

static struct server *server;
static struct link *control;

static double wall_seconds(void)
{
    struct timespec now;
    CHECK_INT(clock_gettime(CLOCK_MONOTONIC, &now), 0);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double cpu_seconds(void)
{
    return usage_cpu_seconds(server->process) + usage_cpu_seconds(getpid());
}

static void run_paced(double seconds)
{
    double began = wall_seconds(), cpu_before = cpu_seconds();
    while (wall_seconds() - began < seconds) {
        if ((cpu_seconds() - cpu_before) * (1 + REST_PER_WORK) > wall_seconds() - began)
            usleep(10000);
        else
            workload_run_round(server, control);
    }
}

static void run_period(void)
{
    const char *minutes = getenv("LAZYCACHE_SOAK_MINUTES");
    if (minutes)
        run_paced(strtod(minutes, NULL) * 60 / PERIODS);
    for (int round = 0; round < BRIEF_ROUNDS_PER_PERIOD; round++)
        workload_run_round(server, control);
    workload_rest(control);
}

static double mean_of_quarter(const int64_t samples[PERIODS], int quarter)
{
    double sum = 0;
    for (int i = 0; i < QUARTER; i++)
        sum += (double)samples[quarter * QUARTER + i];
    return sum / QUARTER;
}

/* The first quarter is for filling up. */
static double growth(const int64_t samples[PERIODS])
{
    return mean_of_quarter(samples, 3) / mean_of_quarter(samples, 1);
}

static void check_that_all_happened(void)
{
    CHECK(info_integer(control, "evicted_keys") > 0);
    CHECK(info_integer(control, "expired_keys") > 0);
    WAIT_UNTIL(info_integer(control, "rdb_saves") > 0);
    CHECK_TEXT(info_field(control, "rdb_last_bgsave_status"), "ok");
}

static void check_flush(int64_t used_at_first)
{
    static const char *const emptied[] = {
        "used_memory_dataset", "lazyfree_pending_objects", "blocked_clients",    "pubsub_channels",
        "pubsub_patterns",     "tracking_clients",         "tracking_total_keys"};
    EXPECT(control, "FLUSHALL", "OK");
    for (size_t i = 0; i < sizeof emptied / sizeof *emptied; i++)
        WAIT_UNTIL(info_integer(control, emptied[i]) == 0);
    /* The other worker may not have published what it freed. */
    WAIT_UNTIL(info_integer(control, "used_memory") == used_at_first);
}

TEST(memory_and_descriptors_stay_flat)
{
    server = server_start(WORKLOAD_FLAGS);
    control = link_open(server);
    /* Once each worker has answered, it has opened all that it keeps. */
    struct link *second = link_open(server);
    EXPECT(second, "PING", "PONG");
    int64_t used_at_first = info_integer(control, "used_memory");
    size_t descriptors = usage_descriptors(server->process);

    FILE *table = fopen(test_program_path("soak.tsv"), "we");
    CHECK(table);
    fputs("commands\tconnections\tevicted\texpired\tsaves\tallocated\tresident\tdescriptors\n",
          table);
    int64_t allocated[PERIODS], resident[PERIODS];
    for (int period = 0; period < PERIODS; period++) {
        run_period();
        WAIT_UNTIL(info_integer(control, "connected_clients") == 2 &&
                   usage_descriptors(server->process) <= descriptors);
        allocated[period] = info_integer(control, "allocator_allocated");
        resident[period] = info_integer(control, "used_memory_rss");
        fprintf(table, "%s\t%s\t%s\t%s\t%s\t%ld\t%ld\t%zu\n",
                info_field(control, "total_commands_processed"),
                info_field(control, "total_connections_received"),
                info_field(control, "evicted_keys"), info_field(control, "expired_keys"),
                info_field(control, "rdb_saves"), allocated[period], resident[period],
                usage_descriptors(server->process));
        CHECK_INT(fflush(table), 0);
    }
    CHECK_INT(fclose(table), 0);

    check_that_all_happened();
    /* A sanitizer holds freed memory back, and looks for leaks itself when the server exits. */
    if (!MEMORY_IS_SANITIZED) {
        CHECK_BETWEEN(growth(allocated), 0, 1.15);
        CHECK_BETWEEN(growth(resident), 0, 1.25);
    }
    check_flush(used_at_first);
}
