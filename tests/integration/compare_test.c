/* The comparison that `make bench` runs, at a tiny scale and with no regard to speed. */
#include <string.h>

#include "tests/support/test.h"

static char *compare(int status, const char *options)
{
    char *output;
    if (test_shell("command -v python3", &output) != 0)
        test_skip("needs python3");
    char *command = test_format("python3 -B -m bench.compare --build %s --rounds 2 --seconds 0.02 "
                                "--scale 0.001 %s",
                                test_program_path("."), options);
    if (test_shell(command, &output) != status)
        FAIL("%s: %s", options, output);
    return output;
}

TEST(figures_reach_the_report_and_the_tsv)
{
    char *path = test_scratch_path("figures.tsv");
    char *report =
        compare(0, test_format("--servers redis,null --only headline,oltp --tsv %s", path));
    CHECK_CONTAINS(report, "per CPU-second");
    CHECK_CONTAINS(report, "skipped: needs TRACES");
    CHECK_CONTAINS(test_read_file(path), "headline\tnull\thits %\t100\t100\t100\t2\t1\t\n");
}

TEST(a_server_that_lacks_a_command_gets_no_figure)
{
    char *path = test_scratch_path("server"), *output;
    CHECK_INT(
        test_shell(
            test_format(
                "echo '#!/bin/sh\nexec %s \"$@\" --rename-command MULTI X' >%s && chmod +x %s",
                test_program_path("redis-server"), path, path),
            &output),
        0);
    char *report = compare(0, test_format("--servers other=%s --only multi", path));
    CHECK_CONTAINS(report, "other cannot run it: ERR unknown command 'MULTI'");
    CHECK(!strstr(report, "requests/s"));
}

TEST(policies_run_side_by_side_and_each_is_set_against_its_own_variant)
{
    char *report = compare(0, "--servers redis --policies sieve,no-such --only cpu/evict");
    CHECK_CONTAINS(report, "times 1 thread");
    CHECK_CONTAINS(report, "lazycache sieve, 1 thread  ");
    CHECK_CONTAINS(report, "lazycache no-such cannot run it: did not start");
}

TEST(eviction_has_a_target_under_each_of_two_policies)
{
    char *report = compare(0, "--servers lazycache,redis --only evict --rounds 1");
    CHECK_CONTAINS(report, "at least 3 times redis");
    CHECK_CONTAINS(report, "at least 4.5 times redis, with d-fr");
    CHECK(!strstr(report, "not measured"));
}

TEST(every_trace_is_replayed_in_any_format)
{
    char *folder = test_scratch_path("traces"), *path = test_scratch_path("figures.tsv"), *output;
    /* Of 8,000 requests the first eight are replayed: four blocks, twice. */
    char *script = test_format(
        "mkdir %s && cd %s && { echo 7 4 0 0; echo 7 4 0 1; echo 20 7992 0 2; } >Disk.lis", folder,
        folder);
    CHECK_INT(test_shell(script, &output), 0);
    char *report =
        compare(0, test_format("--servers redis --only traces --traces %s --tsv %s", folder, path));
    CHECK_CONTAINS(report, "Misses on the disk trace in 8 MB");
    CHECK_CONTAINS(report, "geometric mean");
    CHECK_CONTAINS(test_read_file(path), "traces/disk\tredis, allkeys-lfu\tmiss ratio\t0.5\t");
}

TEST(a_bystander_is_timed_while_another_client_works)
{
    char *report = compare(0, "--servers lazycache --only fairness/slow-reader,fairness/watchers");
    CHECK_CONTAINS(report, "the commands' ms");
    CHECK_CONTAINS(report, "CPU µs a request");
}

TEST(replication_is_measured_at_both_ends)
{
    char *report = compare(0, "--servers lazycache,redis --only replication --rounds 1");
    CHECK_CONTAINS(report, "at least 3 times redis");
    CHECK_CONTAINS(report, "at least 2 times redis");
    CHECK(!strstr(report, "not measured"));
}

TEST(unknown_names_are_refused)
{
    CHECK_CONTAINS(compare(1, "--only fastest"), "unknown scenario 'fastest'");
    CHECK_CONTAINS(compare(1, "--servers valkey"), "unknown server 'valkey'");
}

TEST(make_passes_on_only_the_options_that_it_is_given)
{
    char *output;
    CHECK_INT(test_shell("env -i PATH=\"$PATH\" make -n -o all bench ROUNDS=7", &output), 0);
    const char *options = strstr(output, "bench.compare --build build");
    CHECK(options);
    options = strstr(options + strlen("bench.compare --build"), "--");
    CHECK(options && strncmp(options, "--rounds '7'", 12) == 0 && !strstr(options + 2, "--"));
}
