/* Whatever is stored, and however its sizes shift, resident memory stays near maxmemory. */
#include <stdio.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "server/base/memory.h"
#include "tests/soak/shifting.h"
#include "tests/support/usage.h"

#define BOUND 1.25

enum {
    MAXMEMORY = 64 << 20
};

#define SMALL_SIZES        \
    {                      \
        60, 200, 1000, 120 \
    }

static const struct shifting brief = {"all types", SHIFTING_ALL_TYPES, 500, {200, 1000, 400}};

static const struct shifting at_length[] = {
    {"large hashes", SHIFTING_HASHES, 2000, SMALL_SIZES},
    {"large sets", SHIFTING_SETS, 2000, SMALL_SIZES},
    {"large sorted sets", SHIFTING_SORTED_SETS, 2000, SMALL_SIZES},
    {"large lists", SHIFTING_LISTS, 200, {4500, 3000, 10000, 200}},
    {"large streams", SHIFTING_STREAMS, 2000, SMALL_SIZES},
    {"small collections", SHIFTING_ALL_TYPES, 5, SMALL_SIZES},
    {"strings", SHIFTING_STRINGS, 1, SMALL_SIZES},
    {"strings up to 1 MB", SHIFTING_STRINGS, 1, {100, 1000000, 20000, 100000, 2000}},
    {"long elements", SHIFTING_HASHES, 20, {20000, 100000, 2000, 50000}},
};

typedef void writer(const struct server *server, struct link *link, const void *load);

static void write_shifting(const struct server *server, struct link *link, const void *load)
{
    (void)server;
    shifting_run(link, load, MAXMEMORY);
}

static void run_load(const struct server *server, const char *options)
{
    char *output;
    if (test_shell(test_format("%s --port %d --timeout 60 %s", test_program_path("lazycache-load"),
                               server->port, options),
                   &output) != 0)
        FAIL("%s", output);
}

static void write_from_a_crowd(const struct server *server, struct link *link, const void *options)
{
    (void)link;
    for (int size = 1024; size <= 8192; size *= 8)
        run_load(server, test_format("--reads 0 --value-size %d --requests %d %s", size,
                                     2 * MAXMEMORY / size, (const char *)options));
}

static void write_as_told(const struct server *server, struct link *link, const void *options)
{
    (void)link;
    run_load(server, options);
}

/* The peak of resident memory less what the server began with, in units of maxmemory. */
static double growth_under(int threads, writer *write, const void *load)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer holds freed memory back");
    struct server *server =
        server_start(test_format("--threads %d --maxmemory %d", threads, MAXMEMORY));
    struct link *link = link_open(server);
    server_await_workers(server);
    size_t at_first = usage_bytes(server->process, "VmRSS");
    write(server, link, load);
    CHECK(info_integer(link, "evicted_keys") > 0);
    size_t peak = usage_bytes(server->process, "VmHWM");
    link_close(link);
    server_stop(server);
    return (double)(peak - at_first) / MAXMEMORY;
}

TEST(resident_memory_stays_within_the_bound)
{
    bool is_at_length = getenv("LAZYCACHE_SOAK_MINUTES");
    const struct shifting *loads = is_at_length ? at_length : &brief;
    FILE *table = fopen(test_program_path("soak-bound.tsv"), "we");
    CHECK(table);
    fputs("load\tgrowth\n", table);
    double worst = 0;
    for (size_t i = 0; i < (is_at_length ? COUNT_OF(at_length) : 1); i++) {
        double growth = growth_under(4, write_shifting, &loads[i]);
        fprintf(table, "%s\t%.2f\n", loads[i].name, growth);
        worst = growth > worst ? growth : worst;
    }
    CHECK_INT(fclose(table), 0);
    CHECK_BETWEEN(worst, 0, BOUND);
}

static void check_crowd(int threads, const char *options)
{
    CHECK_BETWEEN(growth_under(threads, write_from_a_crowd, options), 0, BOUND);
}
TEST_CASE(a_crowd_keeps_the_bound_with_16_threads, check_crowd, 16, "--connections 128")
TEST_CASE(a_crowd_keeps_the_bound_with_64_threads, check_crowd, 64, "--connections 128")
TEST_CASE(a_pipelining_crowd_keeps_the_bound_with_64_threads, check_crowd, 64,
          "--connections 128 --pipeline 16")

static void check_load(int threads, const char *options)
{
    CHECK_BETWEEN(growth_under(threads, write_as_told, options), 0, BOUND);
}
TEST_CASE(values_that_grow_keep_the_bound, check_load, 4,
          "--write 'APPEND {key} {value}' --reads 0 --value-size 500 --keys 5000 "
          "--requests 300000 --connections 16 --pipeline 8")
TEST_CASE(buffers_that_grow_keep_the_bound, check_load, 16,
          "--reads 0.7 --value-size 8000 --keys 12000 --requests 100000 --connections 32 "
          "--pipeline 16")
