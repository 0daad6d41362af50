#include <hiredis/hiredis.h>

#include "tests/support/fill.h"

static redisReply *get(struct link *link, const char *key)
{
    redisReply *reply = redisCommand(link_context(link), "GET %s", key);
    CHECK(reply && reply->type == REDIS_REPLY_STRING);
    return reply;
}

static void check_same_bytes(struct link *link, struct link *other, const char *key)
{
    redisReply *a = get(link, key), *b = get(other, key);
    CHECK_INT(a->len, b->len);
    CHECK(memcmp(a->str, b->str, a->len) == 0);
    freeReplyObject(a);
    freeReplyObject(b);
}

static void move(struct link *from, struct link *to, const char *key, const char *new_key)
{
    redisReply *value = get(from, key);
    freeReplyObject(redisCommand(link_context(to), "SET %s %b", new_key, value->str, value->len));
    freeReplyObject(value);
}

static void matches_redis(const char *flags)
{
    struct link *ours = link_open(server_start(flags));
    struct link *redis = link_open(server_start_redis(flags));
    for (int first = 0, end = 1; end < 20000; first = end, end *= 3) {
        CHECK_INT(ask_each(ours, "PFADD h element-", first, end, "", "1"),
                  ask_each(redis, "PFADD h element-", first, end, "", "1"));
        check_same_bytes(ours, redis, "h");

        move(ours, redis, "h", "moved");
        move(redis, ours, "h", "moved");
        const char *const commands[] = {"PFCOUNT h", "PFADD moved a bb ccc", "PFCOUNT moved h",
                                        "PFMERGE merged moved", "PFDEBUG ENCODING merged"};
        for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
            EXPECT(ours, commands[i], ask(redis, "%s", commands[i]));
        check_same_bytes(ours, redis, "h");
        check_same_bytes(ours, redis, "moved");
        check_same_bytes(ours, redis, "merged");
    }
}
TEST_CASE(strings_match_redis, matches_redis, "")
TEST_CASE(strings_that_stay_sparse_match_redis, matches_redis, "--hll-sparse-max-bytes 100000")
TEST_CASE(strings_that_start_dense_match_redis, matches_redis, "--hll-sparse-max-bytes 0")

TEST(corrupt_strings_get_errors)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "SET text HYLL", "OK");
    EXPECT_ERROR(link, "PFADD text a", "not a valid HyperLogLog");
    EXPECT(link, "PFADD h a", "1");
    CHECK(!ask_for_error(link, "APPEND h more"));
    EXPECT_ERROR(link, "PFCOUNT h", "INVALIDOBJ");
    EXPECT_ERROR(link, "PFMERGE other h", "INVALIDOBJ");
    EXPECT(link, "EXISTS other", "0");
    CHECK(!ask_for_error(link, "SETRANGE h 100000 x"));
    EXPECT_ERROR(link, "PFADD h b", "INVALIDOBJ");
}

TEST(dense_ones_are_evicted)
{
    struct link *link = link_open(server_start("--maxmemory 1mb --hll-sparse-max-bytes 0"));
    CHECK_INT(ask_each(link, "PFADD h", 0, 200, "a", "1"), 200);
    CHECK_BETWEEN(ask_integer(link, "DBSIZE"), 40, 85);
    CHECK(info_integer(link, "used_memory") <= 1 << 20);
}

TEST(the_self_test_passes)
{
    EXPECT(link_open(server_start("")), "PFSELFTEST", "OK");
}
