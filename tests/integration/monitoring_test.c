#include <stdlib.h>

#include "tests/support/server.h"

static const char *last_slow_entry(struct link *link, const char *command)
{
    ask(link, "%s", command);
    return ask(link, "SLOWLOG GET 1");
}

TEST(slowlog_keeps_the_newest_slow_commands)
{
    struct link *link = link_open(server_start("--slowlog-log-slower-than -1 --slowlog-max-len 4"));
    EXPECT(link, "CLIENT SETNAME me", "OK");
    EXPECT(link, "SLOWLOG LEN", "0");
    EXPECT(link, "CONFIG SET slowlog-log-slower-than 0", "OK");
    CHECK_CONTAINS(last_slow_entry(link, test_format("ECHO %0130d", 0)),
                   "0... (2 more bytes)], 127.0.0.1:");
    CHECK_CONTAINS(
        last_slow_entry(link,
                        "DEL a b c d e f g h i j k l m n o p q r s t u v w x y z 1 2 3 4 5 6 7"),
        "4, ... (3 more arguments)]");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "INCR a", "QUEUED");
    CHECK_CONTAINS(last_slow_entry(link, "EXEC"), "[INCR, a]");
    CHECK_CONTAINS(ask(link, "SLOWLOG GET -1"), ", me]]");
    EXPECT(link, "SLOWLOG LEN", "4");
    EXPECT(link, "SLOWLOG RESET", "OK");
    EXPECT(link, "SLOWLOG LEN", "1");
    EXPECT_ERROR(link, "SLOWLOG GET -2", "count should be greater than or equal to -1");
}

TEST(secrets_are_never_shown)
{
    struct server *server = server_start("--slowlog-log-slower-than 0");
    struct link *link = link_open(server), *monitor = link_open(server);
    EXPECT(monitor, "MONITOR", "OK");
    CHECK_CONTAINS(last_slow_entry(link, "AUTH me secret"), "[AUTH, (redacted), (redacted)]");
    CHECK_CONTAINS(link_receive(monitor), "] \"AUTH\" \"(redacted)\" \"(redacted)\"");
    CHECK_CONTAINS(last_slow_entry(link, "HELLO 9 AUTH me secret SETNAME a"),
                   "[HELLO, 9, AUTH, (redacted), (redacted), SETNAME, a]");
    CHECK_CONTAINS(link_receive(monitor), "\"AUTH\" \"(redacted)\" \"(redacted)\"");
    CHECK_CONTAINS(last_slow_entry(link, "ACL SETUSER me >secret"),
                   "[ACL, SETUSER, (redacted), (redacted)]");
    const char *migrate = test_format("MIGRATE 127.0.0.1 %d a 0 1 AUTH2 me secret", server->port);
    CHECK_CONTAINS(last_slow_entry(link, migrate), "1, AUTH2, (redacted), (redacted)]");
    CHECK_CONTAINS(last_slow_entry(link, "CONFIG SET timeout 0 requirepass secret"),
                   "[CONFIG, SET, timeout, 0, requirepass, (redacted)]");
}

TEST(monitor_shows_what_runs)
{
    struct server *server = server_start("");
    struct link *link = link_open(server), *monitor = link_open(server);
    EXPECT(monitor, "MONITOR", "OK");
    EXPECT(link, "CONFIG GET nothing", "[]");
    EXPECT(link, "SELECT 2", "OK");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, "GET \"a\\n\\\"\\x00\\xff\"", "QUEUED");
    EXPECT(link, "EXEC", "[(nil)]");
    const char *parts[] = {"[2 127.0.0.1:", "] \"MULTI\"", "] \"GET\" \"a\\n\\\"\\x00\\xff\"",
                           "] \"EXEC\""};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        CHECK_CONTAINS(link_receive(monitor), parts[i]);
    EXPECT_ERROR(monitor, "GET a", "can't interact with the keyspace");
    EXPECT(monitor, "RESET", "RESET");
    EXPECT(link, "PING", "PONG");
    EXPECT(monitor, "GET a", "(nil)");
}

TEST(the_commands_of_a_script_are_shown)
{
    struct server *server = server_start("--slowlog-log-slower-than 0");
    struct link *link = link_open(server), *monitor = link_open(server);
    EXPECT(monitor, "MONITOR", "OK");
    EXPECT(link, "EVAL \"return redis.call('INCR', 'a')\" 0", "1");
    CHECK_CONTAINS(link_receive(monitor), "] \"EVAL\"");
    CHECK_CONTAINS(link_receive(monitor), "[0 lua] \"INCR\" \"a\"");
    CHECK_CONTAINS(ask(link, "SLOWLOG GET"), "[INCR, a]");
}

TEST(latency_records_spikes_and_histograms)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    EXPECT(link, "DEBUG SLEEP 0.02", "OK");
    EXPECT(link, "LATENCY LATEST", "[]");
    CHECK(strtod(info_field(link, "latency_percentiles_usec_debug") + strlen("p50="), NULL) >
          18000);
    CHECK_CONTAINS(ask(link, "LATENCY HISTOGRAM debug"), "[debug, [calls, 1, histogram_usec, [");
    CHECK_CONTAINS(ask(link, "LATENCY HISTOGRAM latency"), "latency|latest, [calls, 1,");

    EXPECT(link, "CONFIG SET latency-monitor-threshold 10 latency-tracking no", "OK");
    EXPECT(link, "CONFIG RESETSTAT", "OK");
    EXPECT(link, "DEBUG SLEEP 0.02", "OK");
    EXPECT(link, "LATENCY HISTOGRAM", "[]");
    CHECK_CONTAINS(ask(link, "LATENCY LATEST"), "[[command, ");
    CHECK_CONTAINS(ask(link, "LATENCY HISTORY command"), "[[");
    CHECK_CONTAINS(ask(link, "LATENCY GRAPH command"), "command - high ");
    CHECK_CONTAINS(ask(link, "LATENCY DOCTOR"), "command: ");
    EXPECT(link, "CONFIG SET latency-monitor-threshold 0", "OK");
    EXPECT(link, "LATENCY RESET command nothing", "1");
    EXPECT_ERROR(link, "LATENCY GRAPH command", "No samples available");
}

TEST(memory_stats_agree_with_info)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MSET a 1 b 2", "OK");
    const char *total = test_format("total.allocated, %s,", info_field(link, "used_memory"));
    CHECK_CONTAINS(ask(link, "MEMORY STATS"), total);
    CHECK_CONTAINS(ask(link, "MEMORY STATS"), "keys.count, 2,");
    CHECK_CONTAINS(ask(link, "MEMORY MALLOC-STATS"), "jemalloc statistics");
}

TEST(redis_cli_rebuilds_the_syntax_from_command_docs)
{
    const char *lines[][2] = {
        {"set", "key value [NX|XX|IFEQ value|IFNE value|IFDEQ digest|IFDNE digest] [GET] [EX "
                "seconds|PX milliseconds|"},
        {"mset", "key value [key value ...]"},
        {"hello", "[protover [AUTH username password] [SETNAME name]]"},
        {"client tracking", "ON|OFF [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST]"},
    };
    int port = server_start("")->port;
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        char *output;
        CHECK_INT(test_shell(test_format("redis-cli -p %d help %s", port, lines[i][0]), &output),
                  0);
        CHECK_CONTAINS(output, lines[i][1]);
    }
}

TEST(probes_get_the_answers_of_a_standalone_redis)
{
    const char *probes[] = {
        "ROLE",
        "MODULE LIST",
        "REPLICAOF NO ONE",
        "SLAVEOF a b",
        "FAILOVER",
        "FAILOVER ABORT",
        "CLUSTER NODES",
        "CLUSTER NONSENSE",
        "ASKING",
        "READONLY",
        "READWRITE",
        "WAIT 0 -1",
        "COMMAND GETKEYSANDFLAGS SET a get",
        "COMMAND GETKEYSANDFLAGS SET a b GET",
        "COMMAND GETKEYSANDFLAGS BITFIELD a GET u8 0",
        "COMMAND GETKEYSANDFLAGS BITFIELD a SET u8 0 1",
    };
    struct link *ours = link_open(server_start("")), *redis = link_open(server_start_redis(""));
    for (size_t i = 0; i < sizeof probes / sizeof *probes; i++)
        EXPECT(ours, probes[i], ask(redis, "%s", probes[i]));
    EXPECT_ERROR(ours, "BGREWRITEAOF", "no append-only file");
    CHECK_CONTAINS(ask(ours, "LOLWUT"), "Redis ver. 7.4");
}
