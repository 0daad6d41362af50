/* A wall clock that jumps, forward and back. */
#include <stdlib.h>

#include "tests/support/fill.h"

#define HOUR INT64_C(3600000)
#define YEAR (365 * 24 * HOUR)

static struct server *server;
static struct link *control;

static void start(const char *flags)
{
    server = server_start(test_format("--enable-debug-command yes %s", flags));
    control = link_open(server);
}

static void jump(int64_t milliseconds)
{
    CHECK_TEXT(ask(control, "DEBUG SHIFT-CLOCK %ld", milliseconds), "OK");
}

static void check_timeouts(int64_t shift)
{
    start("");
    struct link *patient = link_open(server), *hasty = link_open(server);
    link_send(patient, "BLPOP q 1000");
    WAIT_UNTIL(info_integer(control, "blocked_clients") == 1);
    link_send(hasty, "BLPOP other 0.2");
    WAIT_UNTIL(strstr(ask(control, "INFO commandstats"), "cmdstat_blpop:calls=2"));
    EXPECT(control, "CLIENT PAUSE 200 WRITE", "OK");
    jump(shift);
    CHECK_TEXT(link_receive(hasty), "(nil)");
    EXPECT(control, "RPUSH q a", "1");
    CHECK_TEXT(link_receive(patient), "[q, a]");
    CHECK_BETWEEN(info_integer(control, "uptime_in_seconds"), 0, 1000);
}
TEST_CASE(waits_and_pauses_ignore_a_jump_forward, check_timeouts, YEAR)
TEST_CASE(waits_and_pauses_ignore_a_jump_back, check_timeouts, -YEAR)

TEST(expiry_follows_the_wall_clock_and_revives_nothing)
{
    start("");
    fill_keys(control, "early", 0, 2000, 1, "EX 1000");
    jump(HOUR);
    WAIT_UNTIL(info_integer(control, "expired_keys") == 2000);
    EXPECT(control, "SET lasting 1 EX 1000", "OK");

    /* To before the server started, where the table's alarms begin. */
    jump(-YEAR);
    server_await_workers(server); /* a sweep that is under way keeps the time at which it began */
    CHECK_INT(count_existing(control, "early", 0, 2000), 0);
    CHECK_BETWEEN(ask_integer(control, "PTTL lasting"), YEAR, YEAR + HOUR);
    EXPECT(control, "OBJECT IDLETIME lasting", "0");
    fill_keys(control, "late", 0, 2000, 1, "EX 1000");
    EXPECT(control, "DBSIZE", "2001");
    jump(HOUR);
    WAIT_UNTIL(info_integer(control, "expired_keys") == 4000);
    EXPECT(control, "KEYS *", "[lasting]");
}

TEST(stream_ids_only_rise)
{
    start("");
    EXPECT(control, "XGROUP CREATE s g $ MKSTREAM", "OK");
    int64_t first = strtoll(ask(control, "XADD s * a 1"), NULL, 10);
    CHECK_CONTAINS(ask(control, "XREADGROUP GROUP g c STREAMS s >"), "[a, 1]");
    jump(-HOUR);
    CHECK_TEXT(ask(control, "XADD s * a 2"), test_format("%ld-1", first));
    CHECK_TEXT(ask(control, "XPENDING s g - + 1"), test_format("[[%ld-0, c, 0, 1]]", first));
    jump(2 * HOUR);
    CHECK(strtoll(ask(control, "XADD s * a 3"), NULL, 10) >= first + HOUR);
}

TEST(a_jump_back_does_not_put_off_saves)
{
    start("--save '1 1'");
    jump(-YEAR);
    int64_t saves = info_integer(control, "rdb_saves");
    EXPECT(control, "SET k v", "OK");
    WAIT_UNTIL(info_integer(control, "rdb_saves") > saves);
}

TEST(a_jump_back_does_not_spare_idle_clients)
{
    start("");
    int idle = raw_connect(server->port);
    RAW_EXPECT(idle, "PING\r\n", "+PONG\r\n");
    jump(-YEAR);
    CHECK(!strstr(ask(control, "CLIENT LIST"), " idle=-"));
    CHECK(!strstr(ask(control, "CLIENT LIST"), " age=-"));
    EXPECT(control, "CONFIG SET timeout 1", "OK");
    CHECK_TEXT(raw_receive(idle, 1), "");
}

static void check_eviction(const char *policy)
{
    start(test_format("--maxkeys 500 --maxmemory-policy %s", policy));
    for (int i = 0; i < 4; i++) {
        fill_keys(control, "k", i * 1000, (i + 1) * 1000, 1, "");
        EXPECT(control, "DBSIZE", "500");
        jump(i % 2 ? -35 * YEAR : 35 * YEAR); /* more minutes than a node has bits for */
    }
}
TEST_CASE(eviction_goes_on_through_jumps, check_eviction, "allkeys-lru")
TEST_CASE(lfu_eviction_goes_on_through_jumps, check_eviction, "allkeys-lfu")
