/* Lists and sorted sets through the server. Waiting for them is in blocking_test.c. */
#include "tests/support/server.h"

TEST(a_list_is_edited_and_goes_with_its_last_element)
{
    struct link *link = link_open(server_start("--list-max-listpack-size 2"));
    EXPECT(link, "LPUSHX l a", "0");
    EXPECT(link, "RPUSH l a b a c a", "5");
    EXPECT(link, "LPOS l a RANK -2 COUNT 0", "[2, 0]");
    EXPECT(link, "LPOS l c MAXLEN 3", "(nil)");
    EXPECT(link, "LINSERT l AFTER c 7", "6");
    EXPECT(link, "LREM l -2 a", "2");
    EXPECT(link, "LSET l -4 z", "OK");
    EXPECT(link, "LSET l -5 z", "-ERR index out of range");
    EXPECT(link, "LMOVE l l RIGHT LEFT", "7");
    EXPECT(link, "LRANGE l 0 -1", "[7, z, b, c]");
    EXPECT(link, "LMPOP 2 none l RIGHT COUNT 2", "[l, [c, b]]");
    EXPECT(link, "LTRIM l 5 1", "OK");
    EXPECT(link, "EXISTS l", "0");
}

TEST(ranks_come_with_scores_on_request)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    EXPECT(link, "ZADD z 1.5 a 2 b", "2");
    EXPECT(link, "ZRANK z a WITHSCORE", "[0, 1.5]");
    EXPECT(link, "ZREVRANK z a WITHSCORE", "[1, 1.5]");
    EXPECT(link, "ZRANK z a WITHSCORES", "-ERR syntax error");
    EXPECT_ERROR(link, "ZRANK z a WITHSCORE x", "wrong number of arguments");
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "ZRANK z c WITHSCORE\r\nZRANK z c\r\n", "*-1\r\n$-1\r\n");
}

TEST(a_refused_zadd_changes_nothing)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "ZADD z 1 a nan b", "-ERR value is not a valid float");
    EXPECT(link, "ZADD z XX 1 a", "0");
    EXPECT(link, "EXISTS z", "0");
    EXPECT(link, "ZINCRBY z inf a", "inf");
    EXPECT_ERROR(link, "ZINCRBY z -inf a", "not a number");
    EXPECT(link, "ZSCORE z a", "inf");
}

TEST(a_packed_zero_has_no_sign)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "ZADD z -0 a", "1");
    EXPECT(link, "ZSCORE z a", "0");
}

TEST(a_result_may_replace_its_own_source)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "ZADD z 1 a 2 b 3 c", "3");
    EXPECT(link, "SADD s b d", "2");
    EXPECT(link, "EXPIRE z 100", "1");
    EXPECT(link, "ZUNIONSTORE z 2 z s WEIGHTS 1 10", "4");
    EXPECT(link, "TTL z", "-1");
    EXPECT(link, "ZRANGESTORE z z +inf (1 BYSCORE REV LIMIT 1 5", "2");
    EXPECT(link, "ZRANGE z 0 -1 WITHSCORES", "[c, 3, d, 10]");
    EXPECT(link, "ZDIFFSTORE z 2 z z", "0");
    EXPECT(link, "EXISTS z", "0");
}

/* Fills "k" with elements of 100 bytes. */
static void fill(struct link *link, const char *add, int count)
{
    for (int i = 0; i < count; i++)
        link_send(link, "%s %0100d", add, i);
    for (int i = 0; i < count; i++)
        CHECK(link_receive(link)[0] != '-');
}

static void check_memory_returns(const char *add, const char *shrink, const char *empty)
{
    struct link *link = link_open(server_start("--threads 1"));
    int64_t start = info_integer(link, "used_memory_dataset");
    fill(link, add, 2000);
    CHECK_BETWEEN(info_integer(link, "used_memory_dataset") - start, 200000, 500000);
    CHECK(!ask_for_error(link, shrink));
    CHECK_BETWEEN(info_integer(link, "used_memory_dataset") - start, 1000, 20000);
    CHECK(!ask_for_error(link, empty));
    CHECK_INT(info_integer(link, "used_memory_dataset"), start);
}

TEST_CASE(a_lists_memory_returns, check_memory_returns, "RPUSH k", "LTRIM k 0 9", "LPOP k 10")
TEST_CASE(a_sorted_sets_memory_returns, check_memory_returns, "ZADD k 1", "ZREMRANGEBYRANK k 10 -1",
          "ZPOPMAX k 10")

static void check_freed_in_background(const char *add, const char *remove)
{
    struct link *link = link_open(server_start("--threads 1"));
    int64_t start = info_integer(link, "used_memory_dataset");
    fill(link, add, 20000);
    CHECK(!ask_for_error(link, remove));
    WAIT_UNTIL(info_integer(link, "lazyfreed_objects") == 1);
    CHECK_INT(info_integer(link, "used_memory_dataset"), start);
}

TEST_CASE(a_huge_list_is_freed_in_the_background, check_freed_in_background, "RPUSH k", "DEL k")
TEST_CASE(a_huge_sorted_set_is_freed_in_the_background, check_freed_in_background, "ZADD k 1",
          "ZINTERSTORE k 1 none")
