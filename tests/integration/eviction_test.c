#include "tests/support/fill.h"
#include "tests/support/policy_names.h"

enum {
    MEGABYTE = 1 << 20
};

static void check_is_full_within(struct link *link, int64_t limit)
{
    CHECK_BETWEEN(info_integer(link, "used_memory"), 0.9 * (double)limit, limit);
}

static void keeps_the_limit_with_mixed_sizes(const char *policy)
{
    struct link *link = link_open(server_start(test_format(
        "--maxmemory 2mb --maxmemory-policy volatile-lru --policy-shards 4 --eviction-policy %s",
        policy)));
    fill_keys(link, "kept", 0, 1000, 100, "");
    for (int round = 0; round < 6; round++) {
        fill_keys(link, "small", round * 2000, round * 2000 + 4000, 20, "EX 1000");
        fill_keys(link, "large", round * 100, round * 100 + 100, 5000, "EX 1000");
        ask_each(link, "DEL small", round * 2000, round * 2000 + 200, "", "1");
    }
    check_is_full_within(link, 2 * MEGABYTE);
    CHECK(info_integer(link, "evicted_keys") > 0);
    CHECK_INT(count_existing(link, "kept", 0, 1000), 1000);
}
#define MIXED(identifier, name) \
    TEST_CASE(identifier##_keeps_the_limit, keeps_the_limit_with_mixed_sizes, name)
EACH_POLICY(MIXED)

static void serves_redis_benchmark(const char *policy)
{
    struct server *server =
        server_start(test_format("--maxmemory 1mb --eviction-policy %s", policy));
    char *output;
    CHECK_INT(
        test_shell(test_format("redis-benchmark -h 127.0.0.1 -p %d -q -n 4000 -c 10 -r 1000000 "
                               "-P 16 -t ping,set,get,incr,mset",
                               server->port),
                   &output),
        0);
    CHECK(!strcasestr(output, "warning") && !strcasestr(output, "error"));
    CHECK_CONTAINS(output, "MSET (10 keys): ");
    CHECK(info_integer(link_open(server), "evicted_keys") > 0);
}
#define BENCHMARK(identifier, name) \
    TEST_CASE(identifier##_serves_redis_benchmark, serves_redis_benchmark, name)
EACH_POLICY(BENCHMARK)

static void refuses_writes_when_nothing_may_go(const char *eligible)
{
    struct link *link =
        link_open(server_start(test_format("--maxmemory 1mb --maxmemory-policy %s", eligible)));
    int stored = ask_each(link, "SET key", 0, 3000, test_format("%01000d", 0), "OK");
    CHECK_BETWEEN(stored, 500, 1000);
    EXPECT(link, "SET more 1", "-OOM command not allowed when used memory > 'maxmemory'.");
    CHECK_INT(count_existing(link, "key", 0, 3000), stored);
    EXPECT(link, "DEL key0 key1 key2", "3");
    EXPECT(link, "SET more 1", "OK");
}
TEST_CASE(noeviction_answers_oom, refuses_writes_when_nothing_may_go, "noeviction")
TEST_CASE(volatile_lfu_spares_keys_with_no_ttl, refuses_writes_when_nothing_may_go, "volatile-lfu")
TEST_CASE(volatile_random_spares_keys_with_no_ttl, refuses_writes_when_nothing_may_go,
          "volatile-random")

TEST(maxkeys_with_noeviction_refuses_only_new_keys)
{
    struct link *link = link_open(server_start("--maxkeys 2 --maxmemory-policy noeviction"));
    EXPECT(link, "MSET a 1 b 1", "OK");
    EXPECT_ERROR(link, "SET c 1", "OOM");
    EXPECT(link, "INCR a", "2");
}

TEST(volatile_ttl_evicts_the_soonest_first)
{
    struct link *link = link_open(server_start("--maxkeys 3 --maxmemory-policy volatile-ttl"));
    EXPECT(link, "SET a 1 EX 100", "OK");
    EXPECT(link, "SET b 1 EX 200", "OK");
    EXPECT(link, "SET c 1 EX 300", "OK");
    EXPECT(link, "EXPIRE a 400", "1");
    EXPECT(link, "SET d 1", "OK");
    EXPECT(link, "PERSIST c", "1");
    EXPECT(link, "SET e 1", "OK");
    EXPECT(link, "MGET a b c d e", "[(nil), (nil), 1, 1, 1]");
}

TEST(lfu_keeps_what_is_read_often)
{
    /* With decay, every count would fall by one should the clock's minute turn meanwhile. */
    struct link *link =
        link_open(server_start("--maxkeys 1000 --maxmemory-policy allkeys-lfu --lfu-decay-time 0"));
    fill_keys(link, "hot", 0, 100, 1, "");
    for (int round = 0; round < 30; round++)
        ask_each(link, "GET hot", 0, 100, "", "0");
    fill_keys(link, "cold", 0, 10000, 1, "");
    CHECK(count_existing(link, "hot", 0, 100) >= 95);
    CHECK(ask_integer(link, "OBJECT FREQ cold9999") <= 5);
}

TEST(expired_keys_go_before_live_ones)
{
    /* It fits exactly, and one worker learns late of what another has swept. */
    struct link *link =
        link_open(server_start("--threads 1 --maxkeys 2000 --enable-debug-command yes"));
    fill_keys(link, "live", 0, 1000, 1, "");
    fill_keys(link, "dying", 0, 1000, 1, "EX 100");
    link_queue(link, "DEBUG SHIFT-CLOCK 200000");
    CHECK_INT(ask_each(link, "SET new", 0, 1000, "1", "OK"), 1000);
    CHECK_TEXT(link_receive(link), "OK");
    CHECK_INT(info_integer(link, "evicted_keys"), 0);
    CHECK_INT(count_existing(link, "live", 0, 1000), 1000);
}

static void check_giant_goes_alone(const char *afterwards)
{
    struct link *link = link_open(server_start("--threads 1 --maxmemory 2mb"));
    fill_keys(link, "key", 0, 1000, 10, "");
    CHECK_INT(ask_integer(link,
                          "EVAL \"for i = 1, 30 do redis.call('RPUSH', 'giant', ('x'):rep(1e5)) "
                          "end %s return 0\" 0",
                          afterwards),
              0);
    EXPECT(link, "DBSIZE", "1000");
    CHECK_INT(info_integer(link, "evicted_keys"), 1);
}
TEST_CASE(a_giant_collection_is_evicted_alone, check_giant_goes_alone, "")
TEST_CASE(a_renamed_giant_is_evicted_alone, check_giant_goes_alone,
          "redis.call('RENAME', 'giant', 'other')")

TEST(a_value_that_cannot_fit_is_refused_and_evicts_nothing)
{
    struct link *link = link_open(server_start("--maxmemory 2mb"));
    fill_keys(link, "key", 0, 1000, 100, "");
    EXPECT_ERROR(link, test_format("SET big %0*d", 3 * MEGABYTE, 0), "OOM");
    EXPECT_ERROR(link, test_format("MSET small 1 big %0*d", 2 * MEGABYTE - 1000, 0), "OOM");
    EXPECT_ERROR(link, "SETRANGE key1 100000000 x", "OOM");
    EXPECT(link, "DBSIZE", "1000");
    fill_keys(link, "fits", 0, 1, MEGABYTE, "");
}

TEST(changing_the_policy_loses_no_key_and_keeps_the_order)
{
    struct link *link = link_open(server_start("--maxkeys 3000 --eviction-policy fifo"));
    fill_keys(link, "old", 0, 1000, 1, "");
    fill_keys(link, "new", 0, 1000, 1, "");
    EXPECT(link, "CONFIG SET eviction-policy delay-lru:0.3", "OK");
    CHECK_TEXT(info_field(link, "eviction_policy"), "delay-lru:0.3");
    fill_keys(link, "more", 0, 2000, 1, "");
    CHECK_INT(count_existing(link, "new", 0, 1000), 1000);

    const char *const settings[] = {"volatile-ttl", "allkeys-lfu", "noeviction", "volatile-lru",
                                    "allkeys-lru"};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        CHECK_TEXT(ask(link, "CONFIG SET maxmemory-policy %s", settings[i]), "OK");
        EXPECT(link, "DBSIZE", "3000");
    }
    fill_keys(link, "last", 0, 3000, 1, "");
    CHECK_INT(count_existing(link, "last", 0, 3000), 3000);
}

TEST(idle_workers_together_evict_no_key_that_fits)
{
    struct link *link = link_open(server_start("--threads 8"));
    fill_keys(link, "key", 0, 100000, 1, "");
    for (int limit = 80000; limit > 0; limit -= 20000) {
        /* The pause keeps CONFIG SET from doing the work itself. */
        EXPECT(link, "CLIENT PAUSE 1000000 WRITE", "OK");
        CHECK_TEXT(ask(link, "CONFIG SET maxkeys %d", limit), "OK");
        EXPECT(link, "CLIENT UNPAUSE", "OK");
        WAIT_UNTIL(ask_integer(link, "DBSIZE") <= limit);
        CHECK_INT(ask_integer(link, "DBSIZE"), limit);
    }
}

TEST(lowering_maxmemory_evicts_down_to_it)
{
    struct link *link = link_open(server_start("--maxmemory 0"));
    fill_keys(link, "key", 0, 50000, 100, "");
    EXPECT(link, "CONFIG SET maxmemory 2mb", "OK");
    WAIT_UNTIL(info_integer(link, "used_memory") <= 2 * MEGABYTE);
    check_is_full_within(link, 2 * MEGABYTE);
}

TEST(sixteen_threads_work_in_eight_megabytes)
{
    struct server *server = server_start("--threads 16 --maxmemory 8mb");
    struct link *link = link_open(server);
    for (int i = 0; i < 16; i++)
        fill_keys(link_open(server), "key", i * 2000, i * 2000 + 2000, 400, "");
    check_is_full_within(link, 8 * MEGABYTE);
}
