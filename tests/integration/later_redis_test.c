/* The options, fields and small commands that came after Redis 7.0. */
#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "tests/support/server.h"

#define WITH_DEBUG "--threads 4 --enable-debug-command yes "

/* The number after the first "name, " in a reply. */
static int64_t number_named(const char *reply, const char *name)
{
    const char *label = test_format("%s, ", name);
    CHECK_CONTAINS(reply, label);
    return strtoll(strstr(reply, label) + strlen(label), NULL, 10);
}

TEST(scans_can_leave_out_values_and_scores)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "HSET h a 1 novalues 2", "2");
    EXPECT(link, "ZADD z 1 a 2 b", "2");
    EXPECT(link, "SADD s a", "1");
    EXPECT(link, "HSCAN h 0 NOVALUES", "[0, [a, novalues]]");
    EXPECT(link, "HSCAN h 0 MATCH novalues", "[0, [novalues, 2]]");
    EXPECT(link, "ZSCAN z 0 NOSCORES MATCH b COUNT 5", "[0, [b]]");
    EXPECT_ERROR(link, "ZSCAN z 0 NOVALUES", "syntax error");
    EXPECT_ERROR(link, "SSCAN s 0 NOVALUES", "syntax error");
    EXPECT_ERROR(link, "SCAN 0 NOVALUES", "syntax error");
}

TEST(xread_can_start_at_the_last_entry)
{
    struct server *server = server_start(WITH_DEBUG);
    struct link *link = link_open(server), *reader = link_open(server);
    EXPECT(link, "XREAD STREAMS s +", "(nil)");
    link_send(reader, "XREAD BLOCK 0 STREAMS s +");
    WAIT_UNTIL(info_integer(link, "blocked_clients") == 1);
    EXPECT(link, "XADD s 1-5 a 1", "1-5");
    CHECK_TEXT(link_receive(reader), "[[s, [[1-5, [a, 1]]]]]");
    EXPECT(link, "XADD s 2-0 a 2", "2-0");
    EXPECT(link, "XREAD COUNT 5 STREAMS s +", "[[s, [[2-0, [a, 2]]]]]");
    EXPECT(link, "XDEL s 2-0", "1");
    EXPECT(link, "XREAD STREAMS absent s + +", "[[s, [[1-5, [a, 1]]]]]");
}

TEST(a_consumer_is_active_when_it_gets_an_entry)
{
    struct link *link = link_open(server_start(WITH_DEBUG));
    EXPECT(link, "XGROUP CREATE s g 0 MKSTREAM", "OK");
    EXPECT(link, "XGROUP CREATECONSUMER s g c", "1");
    CHECK_INT(number_named(ask(link, "XINFO CONSUMERS s g"), "inactive"), -1);
    CHECK_INT(number_named(ask(link, "XINFO STREAM s FULL"), "active-time"), -1);

    EXPECT(link, "XADD s 1-1 a 1", "1-1");
    CHECK_CONTAINS(ask(link, "XREADGROUP GROUP g c STREAMS s >"), "1-1");
    EXPECT(link, "DEBUG SHIFT-CLOCK 1000000", "OK");
    CHECK_CONTAINS(ask(link, "XREADGROUP GROUP g c STREAMS s 0"), "1-1");
    EXPECT(link, "COPY s copy", "1");
    CHECK_BETWEEN(number_named(ask(link, "XINFO CONSUMERS copy g"), "idle"), 0, 100000);
    CHECK_BETWEEN(number_named(ask(link, "XINFO CONSUMERS copy g"), "inactive"), 1000000, 1100000);
    EXPECT(link, "XCLAIM s g c 0 1-1 JUSTID", "[1-1]");
    CHECK_BETWEEN(number_named(ask(link, "XINFO CONSUMERS s g"), "inactive"), 0, 100000);
}

TEST(old_clients_can_be_killed)
{
    struct server *server = server_start(WITH_DEBUG);
    struct link *old = link_open(server), *link = link_open(server);
    int64_t id = ask_integer(old, "CLIENT ID");
    EXPECT(link, "CLIENT KILL MAXAGE 1000", "0");
    EXPECT(link, "DEBUG SHIFT-CLOCK 1000000", "OK");
    struct link *young = link_open(server);
    EXPECT(young, "CLIENT CAPA redirect unknown", "OK");
    EXPECT(link, "CLIENT KILL MAXAGE 1000", "1");
    CHECK_TEXT(ask(young, "CLIENT LIST ID %" PRId64, id), "");
    EXPECT_ERROR(link, "CLIENT KILL MAXAGE 0", "maxage should be greater than 0");
    EXPECT_ERROR(link, "CLIENT KILL MAXAGE x", "maxage is not an integer");
}

TEST(waitaof_finds_no_log)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "WAITAOF 0 0 0", "[0, 0]");
    EXPECT(link, "WAITAOF 0 1 1", "[0, 0]");
    EXPECT(link, "EVAL \"return redis.call('WAITAOF', 0, 1, 0)\" 0", "[0, 0]");
    EXPECT_ERROR(link, "WAITAOF 1 0 0", "appendonly is disabled");
    EXPECT_ERROR(link, "WAITAOF 2 0 0", "out of range");
    EXPECT_ERROR(link, "WAITAOF 0 0 -1", "timeout is negative");
}

TEST(a_repeated_denial_keeps_its_id_and_first_time)
{
    struct link *link = link_open(server_start(WITH_DEBUG));
    EXPECT_ERROR(link, "AUTH a x", "WRONGPASS");
    int64_t created = number_named(ask(link, "ACL LOG 1"), "timestamp-created");
    EXPECT_ERROR(link, "AUTH b x", "WRONGPASS");
    CHECK_INT(number_named(ask(link, "ACL LOG 1"), "entry-id"), 1);
    EXPECT(link, "DEBUG SHIFT-CLOCK 5000", "OK");
    EXPECT_ERROR(link, "AUTH a x", "WRONGPASS");
    const char *entry = ask(link, "ACL LOG 1");
    CHECK_INT(number_named(entry, "entry-id"), 0);
    CHECK_INT(number_named(entry, "timestamp-created"), created);
    CHECK_BETWEEN(number_named(entry, "timestamp-last-updated") - created, 5000, 60000);
}

TEST(info_counts_who_watches_waits_and_listens)
{
    static const char *const commands[] = {
        "WATCH a b a", "WATCH b c",    "SUBSCRIBE x y",
        "BLPOP a b 0", "BZPOPMIN a 0", "XREADGROUP GROUP g c BLOCK 0 STREAMS s >"};
    static const struct {
        const char *name;
        int64_t count;
    } fields[] = {{"watching_clients", 2},    {"total_watched_keys", 3},
                  {"pubsub_clients", 1},      {"blocked_clients", 3},
                  {"total_blocking_keys", 3}, {"total_blocking_keys_on_nokey", 1}};
    struct server *server = server_start(WITH_DEBUG);
    struct link *link = link_open(server);
    EXPECT(link, "XGROUP CREATE s g 0 MKSTREAM", "OK");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        raw_send_text(raw_connect(server->port), test_format("%s\r\n", commands[i]));
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        WAIT_UNTIL(info_integer(link, fields[i].name) == fields[i].count);

    EXPECT(link, "CLIENT KILL SKIPME yes", "6");
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        WAIT_UNTIL(info_integer(link, fields[i].name) == 0);
    EXPECT(link, "WATCH a b a", "OK");
    CHECK_CONTAINS(ask(link, "CLIENT INFO"), " multi=-1 watch=2 qbuf=");
    EXPECT(link, "UNWATCH", "OK");
    CHECK_CONTAINS(ask(link, "CLIENT INFO"), " watch=0 ");
}

TEST(info_times_the_event_loops)
{
    struct link *link = link_open(server_start(WITH_DEBUG));
    int64_t cycles = info_integer(link, "eventloop_cycles");
    EXPECT(link, "DEBUG SLEEP 0.02", "OK");
    WAIT_UNTIL(info_integer(link, "eventloop_duration_sum") >= 15000);
    CHECK(info_integer(link, "eventloop_cycles") > cycles);
    WAIT_UNTIL(info_integer(link, "instantaneous_eventloop_cycles_per_sec") > 0);
}

TEST(debug_error_replies_with_one_line)
{
    int socket = raw_connect(server_start(WITH_DEBUG)->port);
    RAW_EXPECT(socket, "DEBUG ERROR \"MOVED 1 %s\\r\\n+OK\"\r\n", "-MOVED 1 %s  +OK\r\n");
}

TEST(debug_populate_adds_what_is_absent)
{
    struct link *link = link_open(server_start(WITH_DEBUG));
    EXPECT(link, "SET key:1 mine", "OK");
    EXPECT(link, "DEBUG POPULATE 1000", "OK");
    EXPECT(link, "DBSIZE", "1000");
    EXPECT(link, "MGET key:0 key:1 key:999", "[value:0, mine, value:999]");
    EXPECT(link, "DEBUG POPULATE 11 short 7", "OK");
    EXPECT(link, "MGET short:2 short:10", "[value:2, value:1]");
    EXPECT(link, "DEBUG POPULATE 11 long 100", "OK");
    EXPECT(link, "STRLEN long:10", "100");
    EXPECT(link, "GETRANGE long:10 0 7", "value:10");
    EXPECT(link, "BITCOUNT long:10 8 -1", "0");
    EXPECT_ERROR(link, "DEBUG POPULATE -1", "must be positive");
    EXPECT_ERROR(link, "DEBUG POPULATE 1 huge 9223372036854775807", "exceeds maximum");
}

TEST(debug_populate_stops_at_maxmemory)
{
    struct link *link = link_open(server_start(WITH_DEBUG "--maxmemory 4mb"));
    EXPECT_ERROR(link, "DEBUG POPULATE 9223372036854775807 key 1000", "OOM");
    WAIT_UNTIL(info_integer(link, "used_memory") <= 4 << 20);
}

TEST(a_blocking_command_is_logged_once_its_wait_is_over)
{
    struct server *server = server_start(WITH_DEBUG "--slowlog-log-slower-than 0");
    struct link *link = link_open(server), *waiter = link_open(server);
    link_send(waiter, "BLPOP list 0");
    WAIT_UNTIL(info_integer(link, "blocked_clients") == 1);
    CHECK(!strstr(ask(link, "SLOWLOG GET -1"), "BLPOP"));
    EXPECT(link, "RPUSH list a", "1");
    CHECK_CONTAINS(ask(link, "SLOWLOG GET 2"), "[BLPOP, list, 0]");
    CHECK_TEXT(link_receive(waiter), "[list, a]");

    EXPECT(link, "SLOWLOG RESET", "OK");
    EXPECT(link, "BLPOP list 0.001", "(nil)");
    EXPECT(link, "SLOWLOG LEN", "2");
    EXPECT(link, "CONFIG SET slowlog-log-slower-than 60000000", "OK");
    EXPECT(link, "SLOWLOG RESET", "OK");
    EXPECT(link, "BLPOP list 0.001", "(nil)");
    EXPECT(link, "SLOWLOG LEN", "0");
}

static const char *error_statistics(const struct server *server, const char *script)
{
    struct link *link = link_open(server);
    EXPECT(link, "SET text a", "OK");
    EXPECT(link, "CONFIG RESETSTAT", "OK");
    ask(link, "EVAL \"%s\" 0", script);
    char *total = test_format("%s", info_field(link, "total_error_replies"));
    char *codes = test_format("%s", ask(link, "INFO errorstats"));
    const char *calls = strstr(ask(link, "INFO commandstats"), "cmdstat_eval:");
    return test_format("%s: %s %s %.14s", script, total, codes, strstr(calls, "failed_calls"));
}

TEST(a_script_s_errors_are_counted_as_in_redis)
{
    static const char *const scripts[] = {
        "redis.call('LLEN', 'text')",
        "return redis.pcall('LLEN', 'text')",
        "error(redis.pcall('LLEN', 'text'))",
        "redis.pcall('LLEN', 'text')",
        "redis.call('NOPE')",
        "redis.call()",
        "redis.pcall('INCR', 'text') error('own')",
        "return redis.error_reply('MY own')",
    };
    struct server *ours = server_start(""), *redis = server_start_redis("");
    for (size_t i = 0; i < COUNT_OF(scripts); i++)
        CHECK_TEXT(error_statistics(ours, scripts[i]), error_statistics(redis, scripts[i]));
}

TEST(scripts_and_libraries_may_say_server)
{
    struct link *link = link_open(server_start(WITH_DEBUG));
    EXPECT(link, "EVAL \"return {server.call('INCR', 'n'), server == redis}\" 0", "[1, 1]");
    EXPECT(link,
           "FUNCTION LOAD \"#!lua name=counting\\nserver.register_function('count', "
           "function() return server.call('INCR', 'n') end)\"",
           "counting");
    EXPECT(link, "DEBUG RELOAD", "OK");
    EXPECT(link, "FCALL count 0", "2");
}

TEST(scripts_see_the_version)
{
    EXPECT(link_open(server_start("")),
           "EVAL 'return {redis.REDIS_VERSION, bit.tohex(redis.REDIS_VERSION_NUM)}' 0",
           "[7.4.0, 00070400]");
}

TEST(os_has_only_a_clock)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "EVAL 'return {next(os) == \"clock\", next(os, \"clock\") == nil}' 0", "[1, 1]");
    EXPECT(link, "EVAL 'local t = os.clock() repeat until os.clock() > t + 0.01 return 1' 0", "1");
}

TEST(scripts_that_are_dropped_for_room_are_counted)
{
    struct link *link = link_open(server_start("--script-memory-limit 4mb"));
    int64_t count = 0;
    while (info_integer(link, "evicted_scripts") == 0)
        CHECK_TEXT(ask(link, "EVAL 'return #\"%020000" PRId64 "\"' 0", ++count), "20000");
    CHECK_INT(info_integer(link, "evicted_scripts") +
                  info_integer(link, "number_of_cached_scripts"),
              count);
    EXPECT(link, "SCRIPT FLUSH", "OK");
    CHECK(info_integer(link, "evicted_scripts") < count);
}

/*
 * Where SET has GET and a malformed digest, the recorded Redis sent two replies: the value, and
 * then the error. That puts a client out of step for good, so here the error is the only one.
 */
static bool is_at_the_double_reply(const char *difference)
{
    return fnmatch("*; SET ? * IFD?? abc GET* gave ?'-ERR must be exactly 16 hexadecimal*",
                   difference, FNM_NOESCAPE) == 0;
}

TEST(the_recorded_sequences_hold)
{
    char *script = test_shared_path("compat/newer/run_cases.py"), *output;
    test_shell(test_format("python3 %s %d", script, server_start("")->port), &output);
    int holding = 1200;
    char *line = strsep(&output, "\n");
    for (; output && is_at_the_double_reply(line); line = strsep(&output, "\n"))
        holding--;
    CHECK_TEXT(line, test_format("%d of 1200 sequences hold", holding));
    CHECK(holding >= 1197);
}
