/* What comparing single replies with Redis cannot show: time, scale and memory. */
#include <stdlib.h>

#include "tests/support/fill.h"

#define DAY INT64_C(86400000)

static void shift_clock(struct link *link, int64_t milliseconds)
{
    CHECK_TEXT(ask(link, "DEBUG SHIFT-CLOCK %ld", milliseconds), "OK");
}

TEST(keys_expire_on_access)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    EXPECT(link, "DEBUG SET-ACTIVE-EXPIRE 0", "OK");
    EXPECT(link, "SET a 1 PX 100000", "OK");
    CHECK_BETWEEN(ask_integer(link, "PTTL a"), 50000, 100000);
    shift_clock(link, 100001);
    EXPECT(link, "KEYS *", "[]");
    EXPECT(link, "DBSIZE", "1");
    EXPECT(link, "GET a", "(nil)");
    EXPECT(link, "DBSIZE", "0");
    CHECK_INT(info_integer(link, "expired_keys"), 1);
}

TEST(keys_expire_in_the_background_at_any_distance)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    fill_keys(link, "now", 0, 5000, 1, "PX 1");
    fill_keys(link, "hour", 0, 5000, 1, "EX 3600");
    fill_keys(link, "year", 0, 5000, 1, "EX 31536000");
    fill_keys(link, "never", 0, 5000, 1, "");
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 15000);
    shift_clock(link, 100 * DAY);
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 10000);

    shift_clock(link, -90 * DAY);
    fill_keys(link, "after-a-step-back", 0, 100, 1, "PX 1");
    shift_clock(link, 91 * DAY);
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 10000);
    shift_clock(link, 265 * DAY);
    WAIT_UNTIL(ask_integer(link, "DBSIZE") == 5000);
    CHECK_TEXT(info_field(link, "db0"), "keys=5000,expires=0,avg_ttl=0");
}

TEST(idle_time_counts_from_the_last_use)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    EXPECT(link, "SET a 1", "OK");
    shift_clock(link, 400 * DAY);
    EXPECT(link, "EXISTS a", "1");
    CHECK_BETWEEN(ask_integer(link, "OBJECT IDLETIME a"), 400 * 86400, 400 * 86400 + 60);
    EXPECT(link, "GET a", "1");
    CHECK_BETWEEN(ask_integer(link, "OBJECT IDLETIME a"), 0, 60);
}

TEST(scan_returns_each_lasting_key_once_while_the_table_grows_and_shrinks)
{
    enum {
        LASTING = 5000,
        STEP = 2000
    };
    static int times_seen[LASTING];
    struct link *link = link_open(server_start(""));
    fill_keys(link, "stay", 0, LASTING, 1, "");

    long long cursor = 0;
    int round = 0;
    do {
        const char *reply = ask(link, "SCAN %lld COUNT 500 MATCH stay*", cursor);
        cursor = strtoll(reply + 1, NULL, 10);
        while ((reply = strstr(reply, "stay")))
            times_seen[strtol(reply += strlen("stay"), NULL, 10)]++;
        if (round < 20)
            fill_keys(link, "pass", round * STEP, round * STEP + STEP, 1, "");
        else if (round == 25)
            CHECK_INT(ask_each(link, "DEL pass", 0, 20 * STEP, "", "1"), 20 * STEP);
        round++;
    } while (cursor != 0);

    CHECK(round > 26);
    for (int i = 0; i < LASTING; i++)
        CHECK_INT(times_seen[i], 1);
}

TEST(randomkey_reaches_every_key)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "RANDOMKEY", "(nil)");
    fill_keys(link, "", 0, 10, 1, "");
    unsigned seen = 0;
    for (int i = 0; i < 500; i++)
        seen |= 1U << ask_integer(link, "RANDOMKEY");
    CHECK_INT(seen, 1023);
}

static void flushing_returns_all_memory(const char *command)
{
    struct link *link = link_open(server_start(""));
    fill_keys(link, "key", 0, 30000, 100, "EX 1000");
    CHECK(info_integer(link, "used_memory_dataset") >= 30000 * 140);
    EXPECT(link, command, "OK");
    EXPECT(link, "DBSIZE", "0");
    WAIT_UNTIL(info_integer(link, "used_memory_dataset") == 0);
}
TEST_CASE(flushall_returns_all_memory, flushing_returns_all_memory, "FLUSHALL")
TEST_CASE(flushdb_async_returns_all_memory, flushing_returns_all_memory, "FLUSHDB ASYNC")

TEST(many_flushes_in_one_transaction_do_not_run_out_of_keyspaces)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "MULTI", "OK");
    for (int i = 0; i < 5000; i++) {
        link_queue(link, "SET a %d", i);
        link_queue(link, "FLUSHDB ASYNC");
    }
    for (int i = 0; i < 10000; i++)
        CHECK_TEXT(link_receive(link), "QUEUED");
    CHECK(!ask_for_error(link, "EXEC"));
    EXPECT(link, "DBSIZE", "0");
}

TEST(a_string_keeps_its_bytes_as_it_outgrows_each_allocation)
{
    struct link *link = link_open(server_start(""));
    char expected[2001] = "";
    for (int i = 0; i < 2000; i++) {
        expected[i] = (char)('a' + i % 26);
        CHECK_INT(ask_integer(link, "APPEND %0300d %c", 1, expected[i]), i + 1);
        CHECK_INT(ask_integer(link, "APPEND short %c", expected[i]), i + 1);
    }
    CHECK_TEXT(ask(link, "GET %0300d", 1), expected);
    EXPECT(link, "GET short", expected);
}
