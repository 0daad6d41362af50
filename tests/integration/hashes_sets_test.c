#include <stdlib.h>

#include "tests/support/fill.h"

enum {
    MEGABYTE = 1 << 20,
    LARGE_COUNT = 5000
};

static void add_members(struct link *link, const char *key, int first, int end)
{
    CHECK_INT(ask_each(link, test_format("SADD %s m", key), first, end, "", "1"), end - first);
}

TEST(a_hash_keeps_its_ttl_and_goes_with_its_last_field)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "HSET h a 1 b 2 a 3", "2");
    EXPECT(link, "EXPIREAT h 4000000000", "1");
    EXPECT(link, "HINCRBY h a 4", "7");
    EXPECT(link, "HINCRBYFLOAT h b 0.5", "2.5");
    EXPECT(link, "HSETNX h a 0", "0");
    EXPECT(link, "HGETALL h", "[a, 7, b, 2.5]");
    EXPECT(link, "EXPIRETIME h", "4000000000");
    EXPECT(link, "HDEL h a b c", "2");
    EXPECT(link, "EXISTS h", "0");
}

TEST(a_refused_write_leaves_no_empty_collection)
{
    struct link *link = link_open(server_start(""));
    EXPECT_ERROR(link, "HSET h a 1 b", "wrong number of arguments");
    EXPECT_ERROR(link, "HINCRBY h a x", "not an integer");
    EXPECT_ERROR(link, "HINCRBYFLOAT h a inf", "NaN or Infinity");
    EXPECT(link, "SMOVE absent s a", "0");
    EXPECT(link, "SUNIONSTORE s absent", "0");
    EXPECT(link, "DBSIZE", "0");
}

TEST(a_value_of_megabytes_survives_in_a_hash)
{
    struct link *link = link_open(server_start(""));
    const char *value = test_format("%0*d", 3 * MEGABYTE, 7);
    EXPECT(link, "HSET h small 1", "1");
    CHECK_INT(ask_integer(link, "HSET h large %s", value), 1);
    CHECK(strcmp(ask(link, "HGET h large"), value) == 0);
    CHECK_BETWEEN(ask_integer(link, "MEMORY USAGE h"), 3 * MEGABYTE, 4 * MEGABYTE);
    EXPECT(link, "HSET h large 2", "0");
    CHECK_BETWEEN(ask_integer(link, "MEMORY USAGE h"), 1, 1000);
}

TEST(algebra_on_large_sets)
{
    struct link *link = link_open(server_start(""));
    add_members(link, "a", 0, 3000);
    add_members(link, "b", 2000, 4000);
    EXPECT(link, "SINTERCARD 3 a b a", "1000");
    EXPECT(link, "SINTERCARD 2 a b LIMIT 10", "10");
    EXPECT(link, "SUNIONSTORE c a b absent", "4000");
    EXPECT(link, "SDIFFSTORE c a absent b", "2000");
    /* Many small sets are cheaper to take away than to probe. */
    EXPECT(link, "SADD few m1 m2 other", "3");
    EXPECT(link, "SDIFFSTORE c a few few few few few", "2998");
    EXPECT(link, "SINTERSTORE a a b", "1000");
    EXPECT(link, "SMISMEMBER a m1999 m2000 m2999 m3000", "[0, 1, 1, 0]");
}

TEST(a_scan_reaches_every_member_while_the_set_grows)
{
    struct link *link = link_open(server_start(""));
    add_members(link, "s", 0, 1000);
    bool is_seen[1000] = {0};
    long long cursor = 0;
    int calls = 0;
    do {
        const char *reply = ask(link, "SSCAN s %lld MATCH m* COUNT 20", cursor);
        cursor = strtoll(reply + 1, NULL, 10);
        while ((reply = strchr(reply, 'm')))
            is_seen[strtol(++reply, NULL, 10)] = true;
        ask_each(link, "SADD s x", calls * 5, calls * 5 + 5, "", "1");
        calls++;
    } while (cursor);
    CHECK(calls > 10);
    CHECK(!memchr(is_seen, false, sizeof is_seen));
}

TEST(huge_random_counts_are_bounded)
{
    struct link *link = link_open(server_start("--proto-max-bulk-len 1mb"));
    EXPECT(link, "SADD s a", "1");
    CHECK_INT(ask_integer(link, "HSET h f %01000d", 0), 1);
    EXPECT(link, "SRANDMEMBER s -3", "[a, a, a]");
    EXPECT(link, "SRANDMEMBER s 9223372036854775807", "[a]");
    EXPECT_ERROR(link, "SRANDMEMBER s -9223372036854775807", "exceed proto-max-bulk-len");
    EXPECT_ERROR(link, "HRANDFIELD h -2000 WITHVALUES", "exceed proto-max-bulk-len");
    EXPECT(link, "SRANDMEMBER absent -9223372036854775807", "[]");
    EXPECT(link, "SPOP s 9223372036854775807", "[a]");
    EXPECT(link, "EXISTS s", "0");
}

static void grow_and_empty(struct link *link)
{
    int64_t before = info_integer(link, "used_memory");
    CHECK_INT(ask_each(link, "HSET h f", 0, LARGE_COUNT, "value", "1"), LARGE_COUNT);
    add_members(link, "s", 0, LARGE_COUNT);
    CHECK_INT(ask_integer(link, "SUNIONSTORE t s"), LARGE_COUNT);
    int64_t usage = ask_integer(link, "MEMORY USAGE h") + ask_integer(link, "MEMORY USAGE s") +
                    ask_integer(link, "MEMORY USAGE t");
    CHECK(usage > INT64_C(3) * 16 * LARGE_COUNT);
    CHECK_BETWEEN(info_integer(link, "used_memory") - before, 0.95 * (double)usage,
                  1.5 * (double)usage);

    CHECK_INT(ask_each(link, "HDEL h f", 0, LARGE_COUNT, "", "1"), LARGE_COUNT);
    CHECK_INT(ask_each(link, "SMOVE s t m", 0, 100, "", "1"), 100);
    CHECK(!ask_for_error(link, "SPOP s 4000"));
    EXPECT(link, "SINTERSTORE t s", "900");
    EXPECT(link, "SDIFFSTORE t t s", "0");
    CHECK(!ask_for_error(link, "SPOP s 900"));
    EXPECT(link, "DBSIZE", "0");
}

TEST(memory_returns_to_where_it_was)
{
    struct link *link = link_open(server_start(""));
    /* The first round makes the database's table. */
    grow_and_empty(link);
    int64_t before = info_integer(link, "used_memory");
    grow_and_empty(link);
    CHECK_INT(info_integer(link, "used_memory"), before);
}

static void is_evicted(const char *command, const char *tail, const char *reply)
{
    struct link *link = link_open(server_start("--maxmemory 1mb"));
    CHECK_INT(ask_each(link, command, 0, 3000, tail, reply), 3000);
    CHECK_BETWEEN(info_integer(link, "used_memory"), 0.9 * MEGABYTE, MEGABYTE);
    CHECK_INT(info_integer(link, "evicted_keys") + ask_integer(link, "DBSIZE"), 3000);
}
TEST_CASE(hashes_are_evicted, is_evicted, "HSET h", test_format("a %0900d b 1", 0), "2")
TEST_CASE(sets_are_evicted, is_evicted, "SADD s", test_format("%0900d b", 0), "2")
TEST_CASE(bitmaps_are_evicted, is_evicted, "SETBIT b", "8000 1", "0")

TEST(a_growing_hash_pushes_other_keys_out)
{
    struct link *link = link_open(server_start("--maxmemory 2mb --eviction-policy lru"));
    fill_keys(link, "old", 0, 1500, 1000, "");
    CHECK_INT(ask_each(link, "HSET h f", 0, 1000, test_format("%0900d", 0), "1"), 1000);
    EXPECT(link, "HLEN h", "1000");
    CHECK_BETWEEN(count_existing(link, "old", 0, 1500), 1, 1100);
    CHECK(info_integer(link, "used_memory") <= INT64_C(2) * MEGABYTE);
}
