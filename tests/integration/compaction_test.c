#include "tests/support/fill.h"

static bool a_forced_pass_moves(struct link *link, int64_t blocks)
{
    int64_t expected = info_integer(link, "active_defrag_hits") + blocks;
    EXPECT(link, "DEBUG MOVE-ITEMS", "OK");
    WAIT_UNTIL(info_integer(link, "active_defrag_hits") >= expected);
    WAIT_UNTIL(info_integer(link, "active_defrag_running") == 0);
    return info_integer(link, "active_defrag_hits") == expected;
}

TEST(moved_keys_keep_their_values_ttls_and_eviction_order)
{
    struct link *link = link_open(server_start(
        "--threads 1 --enable-debug-command yes --maxkeys 3000 --eviction-policy fifo"));
    fill_keys(link, "old", 0, 1000, 300, "");
    fill_keys(link, "new", 0, 1000, 10, "PXAT 99999999999999");
    CHECK_INT(ask_each(link, "HSET hash", 0, 1000, "a 1 b 2", "2"), 1000);
    int64_t used = info_integer(link, "used_memory_dataset");

    /* With 64 KiB pages even an empty server has slack enough to begin a pass of its own. */
    WAIT_UNTIL(a_forced_pass_moves(link, 2000 + 3 * 1000)); /* a hash has three */
    CHECK_INT(info_integer(link, "used_memory_dataset"), used);
    CHECK_INT(ask_each(link, "PEXPIRETIME new", 0, 1000, "", "99999999999999"), 1000);

    fill_keys(link, "last", 0, 1000, 1, "");
    CHECK_INT(count_existing(link, "old", 0, 1000), 0);
    CHECK_INT(ask_each(link, "GET new", 0, 1000, "", "0000000000"), 1000);
    CHECK_INT(ask_each(link, "HGETALL hash", 0, 1000, "", "[a, 1, b, 2]"), 1000);
}

static const char delete_nine_in_ten[] =
    "for i = ARGV[1], ARGV[2] do if i % 10 > 0 then redis.call('DEL', 'key' .. i) end end return 0";

static void survivors_are_drawn_together(const char *command, const char *tail, const char *reply)
{
    enum {
        KEYS = 120000,
        BURSTS = 3
    };
    struct link *link = link_open(server_start(""));
    if (strncmp(info_field(link, "mem_allocator"), "jemalloc", 8) != 0)
        test_skip("a sanitizer's allocator has no slabs");
    CHECK_INT(ask_each(link, command, 0, KEYS, test_format("%s %060d", tail, 0), reply), KEYS);
    int64_t active = info_integer(link, "allocator_active");

    /* Each burst comes after a pass, and must not make that pass look useless. */
    for (int first = 0; first < KEYS; first += KEYS / BURSTS) {
        int64_t moved = info_integer(link, "active_defrag_hits");
        ask_integer(link, "EVAL \"%s\" 0 %d %d", delete_nine_in_ten, first,
                    first + KEYS / BURSTS - 1);
        WAIT_UNTIL(info_integer(link, "active_defrag_hits") > moved);
        WAIT_UNTIL(info_integer(link, "active_defrag_running") == 0);
    }
    WAIT_UNTIL(info_integer(link, "allocator_active") < active * 6 / 10);
    CHECK_INT(count_existing(link, "key", 0, KEYS), KEYS / 10);
}
TEST_CASE(sparse_strings_give_their_slabs_back, survivors_are_drawn_together, "SET key", "", "OK")
TEST_CASE(sparse_hashes_give_their_slabs_back, survivors_are_drawn_together, "HSET key", "field",
          "1")

/* `add` and `remove` are the arguments of a redis.call() for the element `i`, whose text is `v`. */
static void check_one_large_collection(const char *add, const char *remove)
{
    enum {
        COUNT = 30000,
        SIZE = 400
    };
    struct link *link = link_open(
        server_start("--threads 4 --list-max-listpack-size 1 --stream-node-max-entries 1"));
    if (strncmp(info_field(link, "mem_allocator"), "jemalloc", 8) != 0)
        test_skip("a sanitizer's allocator has no slabs");
    const char *each = test_format("for i = 1, %d do local v = i .. ('x'):rep(%d)", COUNT, SIZE);
    ask_integer(link, "EVAL \"%s redis.call(%s) end return 0\" 0", each, add);
    int64_t active = info_integer(link, "allocator_active");
    ask_integer(link, "EVAL \"%s if i %% 4 > 0 then redis.call(%s) end end return 0\" 0", each,
                remove);
    WAIT_UNTIL(info_integer(link, "allocator_active") < active - COUNT * SIZE / 2);
}
TEST_CASE(a_large_hash_gives_its_slabs_back, check_one_large_collection, "'HSET', 'k', i, v",
          "'HDEL', 'k', i")
TEST_CASE(a_large_set_gives_its_slabs_back, check_one_large_collection, "'SADD', 'k', v",
          "'SREM', 'k', v")
TEST_CASE(a_large_sorted_set_gives_its_slabs_back, check_one_large_collection, "'ZADD', 'k', i, v",
          "'ZREM', 'k', v")
TEST_CASE(a_large_list_gives_its_slabs_back, check_one_large_collection,
          "'RPUSH', i % 4 > 0 and 'other' or 'k', v", "'LPOP', 'other'")
TEST_CASE(a_large_stream_gives_its_slabs_back, check_one_large_collection, "'XADD', 'k', i, 'f', v",
          "'XDEL', 'k', i")
