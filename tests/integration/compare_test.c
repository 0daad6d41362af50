/* The comparison that `make bench` runs, at a tiny scale and with no regard to speed. */
#include <string.h>

#include "tests/support/test.h"

static char *compare_with(const char *peers, int status, const char *options)
{
    char *output;
    if (test_shell("command -v python3", &output) != 0)
        test_skip("needs python3");
    char *command = test_format("LAZYCACHE_PEERS=%s python3 -B -m bench.compare --build %s "
                                "--rounds 2 --seconds 0.02 --scale 0.001 %s",
                                peers, test_program_path("."), options);
    if (test_shell(command, &output) != status)
        FAIL("%s: %s", options, output);
    return output;
}

/* With no peers installed, `redis` is the system's. */
static char *compare(int status, const char *options)
{
    return compare_with(test_scratch_path("no-peers"), status, options);
}

static char *run_python(const char *program)
{
    char *output;
    if (test_shell("command -v python3", &output) != 0)
        test_skip("needs python3");
    if (test_shell(test_format("python3 -B -c '%s'", program), &output) != 0)
        FAIL("%s", output);
    return output;
}

TEST(figures_reach_the_report_and_the_tsv)
{
    char *path = test_scratch_path("figures.tsv");
    char *report =
        compare(0, test_format("--servers redis,null --only headline,oltp --tsv %s", path));
    CHECK_CONTAINS(report, "per CPU-second");
    CHECK_CONTAINS(report, "skipped: needs TRACES");
    CHECK_CONTAINS(test_read_file(path), "headline\tnull\thits %\t100\t100\t100\t2\t1\t\t\t\n");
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
    CHECK_CONTAINS(report, "cannot run it: ERR unknown command 'MULTI'");
    CHECK(!strstr(report, "requests/s"));
}

TEST(policies_run_side_by_side_and_each_is_set_against_its_own_variant)
{
    char *report = compare(0, "--servers redis --policies sieve,no-such --only cpu/evict");
    CHECK_CONTAINS(report, "times 1 thread");
    CHECK_CONTAINS(report, "lazycache sieve, 1 thread  ");
    CHECK_CONTAINS(report, "lazycache no-such cannot run it: did not start");
}

TEST(eviction_is_measured_under_two_policies)
{
    char *report = compare(0, "--servers lazycache,redis --only evict --rounds 1");
    CHECK_CONTAINS(report, "at least 2.6 times redis ");
    CHECK_CONTAINS(report, "lazycache, d-fr  ");
    CHECK(!strstr(report, "not measured"));
}

TEST(the_default_peers_are_named_with_their_versions)
{
    test_peer_path("valkey-9.1", "valkey-server");
    char *peers = test_format("%s/../..", test_peer_path("redis-8.8", ""));
    char *report = compare_with(peers, 0, "--only multi --rounds 1");
    CHECK_CONTAINS(report, "times redis 8.8.");
    CHECK_CONTAINS(report, "times valkey 9.1.");
}

TEST(a_target_is_judged_against_the_better_peer)
{
    CHECK_CONTAINS(
        run_python("from bench.compare.catalog import *\n"
                   "from bench.compare.outcome import *\n"
                   "figures = dict(lazycache=12, redis=3, valkey=4)\n"
                   "series = {name: Series([dict(x=x)]) for name, x in figures.items()}\n"
                   "print([Outcome(SCENARIOS[0], series).measured_for(Target(*bounds, BEST_RIVAL, "
                   "\"x\"))\n"
                   "       for bounds in ((1, None), (None, 1))])"),
        "[3.0, 4.0]");
}

TEST(sizes_are_fitted_so_that_a_large_cache_holds_a_tenth)
{
    /* Sizes that are missing, too small with one that would outgrow every server, and ample. */
    CHECK_CONTAINS(
        run_python("from bench.compare.sizes import *\n"
                   "for given in [None] * 6000, [500_000] + [10] * 6000, [500_000] * 6000:\n"
                   "    trace = {str(key): size for key, size in enumerate(given)}\n"
                   "    sizing = fit(trace)\n"
                   "    sizes = [sizing.of(*request) for request in trace.items()]\n"
                   "    print(sizing.megabytes, round(sum(sizes) / MEGABYTE / sizing.megabytes), "
                   "max(sizes),\n"
                   "          len(set(sizes)) > 5000)"),
        "128 10 1000000 True\n128 10 1000000 False\n286 10 500000 False\n");
}

TEST(the_limit_is_lowered_until_the_process_is_no_larger_than_that_of_redis)
{
    /* These stand for servers that take 20 MB and 200 MB more than their limit, and Redis 10. */
    CHECK_CONTAINS(
        run_python("from bench.compare import rounds\n"
                   "from bench.compare.rounds import *\n"
                   "extra = dict(redis=10, lean=20, fat=200)\n"
                   "def run(scenario, contenders, plan):\n"
                   "    for each in contenders:\n"
                   "        each.series.samples.append({PEAK_RESIDENT: each.settings.megabytes + "
                   "extra[each.name]})\n"
                   "rounds.run_side_by_side = run\n"
                   "every = [Contender(name, Peer(name, REDIS if name == REDIS else LAZYCACHE), "
                   "{}, Settings(128))\n"
                   "         for name in extra]\n"
                   "run_in_equal_memory(None, every, None)\n"
                   "for each in every: print(each.settings.megabytes, each.series.caveat)"),
        "128 \n116 \n8 took 70 MB more resident memory than redis\n");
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
    CHECK_CONTAINS(report, "Misses on the disk trace in 128 MB, with invented sizes");
    CHECK_CONTAINS(report, "geometric mean");
    CHECK_CONTAINS(test_read_file(path), "traces/disk\tredis, allkeys-lfu\tmiss ratio\t0.5\t");
}

TEST(a_bystander_is_timed_while_another_client_works)
{
    char *report = compare(0, "--servers lazycache --only fairness/slow-reader,fairness/watchers");
    CHECK_CONTAINS(report, "the commands' ms");
    CHECK_CONTAINS(report, "CPU µs a request");
}

TEST(a_bystander_is_timed_during_upkeep)
{
    char *report = compare(0, "--servers lazycache --rounds 1 "
                              "--only fairness/postponed,fairness/lowered-limit,fairness/unlink");
    CHECK_CONTAINS(report, "resident MB after");
    CHECK(!strstr(report, "not measured"));
}

TEST(replication_is_measured_at_both_ends)
{
    char *report = compare(0, "--servers lazycache,redis --only replication --rounds 1");
    CHECK_CONTAINS(report, "replica CPU %");
    CHECK_CONTAINS(report, "at most 1 full syncs");
    CHECK(!strstr(report, "cannot run it"));
}

TEST(unknown_names_are_refused)
{
    CHECK_CONTAINS(compare(1, "--only fastest"), "unknown scenario 'fastest'");
    CHECK_CONTAINS(compare(1, "--servers other"), "unknown server 'other'");
    CHECK_CONTAINS(compare(1, "--servers valkey"), "`make peers` installs it");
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
