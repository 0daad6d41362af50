/* The load generator's counts agree with those that redis-server keeps. */
#include <stdlib.h>

#include "bench/load/options.h"
#include "server/base/macros.h"
#include "tests/support/server.h"

static int port;

static struct link *start_redis(void)
{
    struct server *server = server_start_redis("");
    port = server->port;
    return link_open(server);
}

static char *load(int status, const char *options)
{
    char *output;
    char *command =
        test_format("%s --port %d --seconds 60 --timeout 60 --connections 5 --keys 1000 %s",
                    test_program_path("lazycache-load"), port, options);
    if (test_shell(command, &output) != status)
        FAIL("%s: %s", options, output);
    return output;
}

/* The number that follows the label, or 0. */
static int64_t after(const char *text, const char *label)
{
    const char *found = text ? strstr(text, label) : NULL;
    return found ? strtoll(found + strlen(label), NULL, 10) : 0;
}

static int64_t result(const char *results, const char *name)
{
    char *label = test_format("\"%s\": ", name);
    CHECK_CONTAINS(results, label);
    return after(results, label);
}

static void check_counts(const char *options, const char *write_command)
{
    struct link *link = start_redis();
    char *results = load(0, test_format("--requests 2003 --reads 0.7 %s", options));
    const char *info = ask(link, "INFO all");
    CHECK_INT(result(results, "requests"), 2003);
    CHECK_BETWEEN(result(results, "reads"), 1300, 1500);
    CHECK(result(results, "hits") > 0 && result(results, "misses") > 0);
    CHECK_INT(result(results, "hits"), after(info, "keyspace_hits:"));
    CHECK_INT(result(results, "misses"), after(info, "keyspace_misses:"));
    CHECK_INT(result(results, "writes"),
              after(info, test_format("cmdstat_%s:calls=", write_command)));
    CHECK_INT(after(info, ",expires="), strstr(options, "--ttl") ? after(info, "db0:keys=") : 0);
}

TEST_CASE(counts_without_pipelining, check_counts, "", "set")
TEST_CASE(counts_in_pipelines, check_counts, "--pipeline 32 --zipf 1 --ttl 600", "set")
TEST_CASE(counts_multigets, check_counts, "--pipeline 32 --multiget", "set")
TEST_CASE(counts_hashes, check_counts, "--pipeline 8 --workload hash --ttl 600", "hset")
TEST_CASE(counts_transactions, check_counts, "--pipeline 8 --workload multi", "set")
TEST_CASE(counts_scripts, check_counts, "--pipeline 8 --workload script --ttl 600", "set")
TEST_CASE(counts_large_values, check_counts,
          "--pipeline 400 --connections 1 --keys 50 --value-size 70000", "set")
TEST_CASE(counts_with_epoll, check_counts,
          "--io epoll --pipeline 400 --connections 1 --keys 50 --value-size 70000", "set")

TEST(a_prefill_writes_every_key_and_is_not_counted)
{
    struct link *link = start_redis();
    char *results = load(0, "--prefill --reads 1 --requests 500 --key-size 12 --value-size 3");
    CHECK_INT(result(results, "hits"), 500);
    CHECK_INT(result(results, "writes"), 0);
    CHECK_INT(after(ask(link, "INFO keyspace"), "db0:keys="), 1000);
    CHECK_TEXT(ask(link, "GET key:00000999"), "vvv");
}

TEST(a_replay_misses_each_key_once)
{
    struct link *link = start_redis();
    char *path = test_scratch_path("trace"), *output;
    CHECK_INT(test_shell(test_format("(seq 5; seq 3 100; seq 90 130) >%s", path), &output), 0);
    char *results = load(0, test_format("--pipeline 64 --trace %s", path));
    CHECK_INT(result(results, "misses"), 130);
    CHECK_INT(result(results, "hits"), 3 + 11);
    CHECK_INT(after(ask(link, "INFO commandstats"), "cmdstat_set:calls="), 130);
}

TEST(a_trace_with_sizes_writes_values_of_those_sizes)
{
    struct link *link = start_redis();
    char *path = test_scratch_path("trace"), *output;
    char *options = test_format("--pipeline 2 --ttl 600 --trace %s", path);
    CHECK_INT(test_shell(test_format("printf '1 5\\n1 6\\n2 70000\\n3 0\\n' >%s", path), &output),
              0);
    CHECK_INT(result(load(0, options), "misses"), 3);
    EXPECT(link, "GET key:000000000001", "vvvvv");
    CHECK_INT(ask_integer(link, "STRLEN key:000000000002"), 70000);
    CHECK(ask_integer(link, "TTL key:000000000003") > 0);

    CHECK_INT(test_shell(test_format("echo 4 >>%s", path), &output), 0);
    CHECK_CONTAINS(load(1, options), "trace: line 5: 1 field where 2 were expected");
}

TEST(a_compressed_table_is_replayed_with_its_writes_and_deletes)
{
    struct link *link = start_redis();
    char *path = test_scratch_path("trace.csv.gz"), *output;
    CHECK_INT(test_shell(test_format("printf '%%s\\n' key,op,size a,SET,3 a,GET,3 b,GET,5 c,SET,1 "
                                     "a,DELETE,0 c,DELETE,0 a,GET,0 b,GET,5 | gzip >%s",
                                     path),
                         &output),
              0);
    char *results = load(0, test_format("--pipeline 8 --trace %s", path));
    CHECK_INT(result(results, "hits"), 2);
    CHECK_INT(result(results, "misses"), 2);
    EXPECT(link, "GET key:000000000000", "vvv");
    EXPECT(link, "GET key:000000000001", "vvvvv");
    CHECK_INT(ask_integer(link, "DBSIZE"), 2);
}

TEST(a_run_that_has_an_end_has_no_time_limit)
{
    char *endless[] = {(char[]){"--prefill"}, NULL};
    char *ending[][3] = {{(char[]){"--trace"}, (char[]){"drift"}},
                         {(char[]){"--requests"}, (char[]){"9"}},
                         {(char[]){"--sequential"}}};
    CHECK_INT(options_parse(endless).seconds, 5);
    for (size_t i = 0; i < COUNT_OF(ending); i++)
        CHECK_INT(options_parse(ending[i]).seconds, MOST_SECONDS);
}

TEST(error_replies_are_counted_and_fail_the_run)
{
    struct link *link = start_redis();
    char *results = load(1, "--requests 300 --pipeline 7 --write 'NOSUCH {key}'");
    CHECK_CONTAINS(results, "ERR unknown command");
    CHECK_INT(result(results, "errors"), result(results, "writes"));
    CHECK_INT(result(results, "errors"), after(ask(link, "INFO stats"), "total_error_replies:"));
}

TEST(a_server_that_hangs_or_leaves_ends_the_run)
{
    struct server *server = server_start_redis("");
    port = server->port;
    CHECK_CONTAINS(load(1, "--read 'BLPOP {key} 0' --reads 1 --timeout 0.05"), "has not answered");
    CHECK_CONTAINS(load(1, "--read 'SHUTDOWN NOSAVE' --reads 1 --connections 1"),
                   "closed a connection");
    CHECK_INT(server_wait(server), 0);
}

TEST(bad_options_are_named)
{
    port = free_port();
    CHECK_CONTAINS(load(1, "--pipeline 0"), "--pipeline takes a whole number from 1");
    CHECK_CONTAINS(load(1, "--speed 9"), "unknown option '--speed'");
    CHECK_CONTAINS(load(1, "--workload list"), "string, hash, multi or script");
    CHECK_CONTAINS(load(1, "--read '; GET {key}'"), "an empty command");
}

static void check_null_server(const char *io)
{
    /* It has no log to wait on and no clean exit, so the runner ends it with the case. */
    char *output;
    port = free_port();
    CHECK_INT(test_shell(test_format("%s --port %d --value-size 70000 --io %s >/dev/null 2>&1 &",
                                     test_program_path("lazycache-null"), port, io),
                         &output),
              0);
    WAIT_UNTIL(test_shell(test_format("redis-cli -p %d PING", port), &output) == 0);

    char *results = load(0, "--requests 1000 --pipeline 100 --value-size 70000");
    CHECK_INT(result(results, "requests"), 1000);
    CHECK_INT(result(results, "hits"), result(results, "reads"));
    CHECK_CONTAINS(load(1, "--requests 10 --workload hash"), "unknown command");
}

TEST_CASE(the_null_server_answers_every_request, check_null_server, "auto")
TEST_CASE(the_null_server_answers_with_epoll, check_null_server, "epoll")
