/* What a user who sets nothing but a limit may expect of learned-clock. */
#include "tests/support/fill.h"

static void busy_keys_survive(int capacity)
{
    struct link *link = link_open(server_start(test_format("--maxkeys %d", capacity)));
    int idle = capacity * 96 / 100;
    fill_keys(link, "idle", 0, idle, 1, "");
    CHECK_INT(ask_each(link, "GET idle", 0, idle, "", "0"), idle);
    fill_keys(link, "busy", 0, 50, 1, "");
    for (int round = 0; round < 100; round++)
        ask_each(link, "GET busy", 0, 50, "", "0");
    fill_keys(link, "more", 0, capacity - idle + 400, 1, "");
    CHECK_INT(count_existing(link, "busy", 0, 50), 50);
}
TEST_CASE(busy_keys_survive_among_2000, busy_keys_survive, 2000)
TEST_CASE(busy_keys_survive_among_40000, busy_keys_survive, 40000)

TEST(a_large_key_that_is_read_steadily_stays_among_small_ones)
{
    struct link *link = link_open(server_start("--maxmemory 4mb"));
    fill_keys(link, "large", 0, 1, 500000, "");
    for (int first = 0; first < 150000; first += 200) {
        fill_keys(link, "small", first, first + 200, 100, "");
        EXPECT(link, "STRLEN large0", "500000");
    }
}

/* Returns how many of the large keys are left, of those that were read as often as the small. */
static int large_keys_kept(const char *flags, const char *command, const char *field)
{
    struct link *link = link_open(server_start(test_format("--maxmemory 2mb %s", flags)));
    uint64_t seed = 1;
    for (int round = 0; round < 60; round++) {
        for (int i = 0; i < 1000; i++) {
            int key = (int)(test_random(&seed) % 8000);
            if (key % 8)
                link_queue(link, "SET small%d %0100d", key, 0);
            else
                link_queue(link, "%s large%d %s %04000d", command, key, field, 0);
        }
        for (int i = 0; i < 1000; i++)
            CHECK(link_receive(link)[0] != '-');
    }
    return count_existing(link, "large", 0, 8000);
}

static void size_is_weighed(const char *command, const char *field)
{
    int weighed = large_keys_kept("", command, field);
    CHECK(weighed < large_keys_kept("--eviction-weighs-size no", command, field) * 0.95);
}
TEST_CASE(a_string_is_weighed_unless_that_is_turned_off, size_is_weighed, "SET", "")
TEST_CASE(a_hash_is_weighed_unless_that_is_turned_off, size_is_weighed, "HSET", "field")

enum {
    MAXKEYS = 60000,
    FIXED_BYTES = 32 * 1024 /* for the worths, and the lookahead of a second queue */
};

static int64_t overhead_once_evicting(struct link *link)
{
    fill_keys(link, "key", 0, MAXKEYS - 1000, 1, "");
    int64_t before = info_integer(link, "used_memory_overhead");
    fill_keys(link, "key", MAXKEYS - 1000, 2 * MAXKEYS, 1, "");
    return info_integer(link, "used_memory_overhead") - before;
}

TEST(ghosts_take_room_only_once_keys_are_evicted_and_give_it_back)
{
    const char *flags = test_format("--maxkeys %d --advisor no", MAXKEYS);
    /* The table grows too as keys come and go, and d-fr has no ghosts. */
    int64_t without = overhead_once_evicting(
        link_open(server_start(test_format("%s --eviction-policy d-fr", flags))));
    struct link *link = link_open(server_start(flags));
    int64_t empty = info_integer(link, "used_memory");
    CHECK_BETWEEN(overhead_once_evicting(link) - without, 6 * MAXKEYS, 10 * MAXKEYS + FIXED_BYTES);
    CHECK_BETWEEN(info_integer(link, "eviction_visits"), 2 * MAXKEYS, 4 * MAXKEYS);
    EXPECT(link, "FLUSHALL", "OK");
    WAIT_UNTIL(info_integer(link, "used_memory") == empty);
}

TEST(each_key_that_the_hand_spares_is_a_promotion_and_no_hit_is)
{
    struct link *link = link_open(server_start("--maxkeys 2000"));
    fill_keys(link, "read", 0, 1000, 1, "");
    fill_keys(link, "other", 0, 1000, 1, "");
    CHECK_INT(ask_each(link, "GET read", 0, 1000, "", "0"), 1000);
    CHECK_INT(info_integer(link, "promotions"), 0);
    fill_keys(link, "more", 0, 10000, 1, "");
    CHECK_BETWEEN(info_integer(link, "promotions"), 1000,
                  info_integer(link, "eviction_visits") - info_integer(link, "evicted_keys"));
}

/* `burst` of them follow each other, and so would meet in one shard. */
static void large_values_have_their_trial(const char *shards, int burst)
{
    struct link *link =
        link_open(server_start(test_format("--maxmemory 64mb --threads 4 %s", shards)));
    int small = 0;
    /* Reading some of the small keys teaches the policy that unread ones are worth little. */
    for (; small < 100000; small += 1000) {
        fill_keys(link, "small:", small, small + 1000, 1000, "");
        ask_each(link, "STRLEN small:", small / 4, small / 4 + 1000, "", "1000");
    }
    for (int large = 0; large < 40; large += burst, small += 100) {
        fill_keys(link, "large:", large, large + burst, 550000, "");
        fill_keys(link, "small:", small, small + 100, 1000, "");
        CHECK_INT(count_existing(link, "large:", large, large + burst), burst);
    }
}
TEST_CASE(a_large_value_has_its_trial, large_values_have_their_trial, "", 1)
TEST_CASE(a_burst_of_large_values_has_its_trial_in_64_shards, large_values_have_their_trial,
          "--policy-shards 64", 5)

static void exists_counts(const char *policy, int kept)
{
    struct link *link =
        link_open(server_start(test_format("--maxkeys 1000 --eviction-policy %s", policy)));
    fill_keys(link, "marker:", 0, 50, 1, "");
    for (int first = 0; first < 10000; first += 100) {
        fill_keys(link, "page:", first, first + 100, 1, "");
        count_existing(link, "marker:", 0, 50);
    }
    CHECK_INT(count_existing(link, "marker:", 0, 50), kept);
}
TEST_CASE(exists_shows_that_a_key_is_wanted, exists_counts, "learned-clock", 50)
TEST_CASE(exists_is_no_use_of_a_key_under_lru, exists_counts, "lru", 0)
