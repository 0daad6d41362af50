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

/* The peak of resident memory less what the server began with, in units of maxmemory. */
static double growth_under(const struct shifting *load)
{
    struct server *server = server_start(test_format("--threads 4 --maxmemory %d", MAXMEMORY));
    struct link *link = link_open(server);
    server_await_workers(server);
    size_t at_first = usage_bytes(server->process, "VmRSS");
    shifting_run(link, load, MAXMEMORY);
    CHECK(info_integer(link, "evicted_keys") > 0);
    size_t peak = usage_bytes(server->process, "VmHWM");
    link_close(link);
    server_stop(server);
    return (double)(peak - at_first) / MAXMEMORY;
}

TEST(resident_memory_stays_within_the_bound)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer holds freed memory back");
    bool is_at_length = getenv("LAZYCACHE_SOAK_MINUTES");
    const struct shifting *loads = is_at_length ? at_length : &brief;
    FILE *table = fopen(test_program_path("soak-bound.tsv"), "we");
    CHECK(table);
    fputs("load\tgrowth\n", table);
    double worst = 0;
    for (size_t i = 0; i < (is_at_length ? COUNT_OF(at_length) : 1); i++) {
        double growth = growth_under(&loads[i]);
        fprintf(table, "%s\t%.2f\n", loads[i].name, growth);
        worst = growth > worst ? growth : worst;
    }
    CHECK_INT(fclose(table), 0);
    CHECK_BETWEEN(worst, 0, BOUND);
}
