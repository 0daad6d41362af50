/* Several shards, and threads that meet in them, must evict as one queue would. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/sim/drift.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/store/budget.h"
#include "server/store/policy_switch.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"
#include "tests/support/test.h"
#include "tests/unit/policy_host.h"
#include "tests/unit/testbed.h"

/* Misses */

struct replay {
    uint32_t *keys;
    size_t count, next, end;
};

static void replay_part(void *context)
{
    struct replay *replay = context;
    for (; replay->next < replay->end; replay->next++)
        if (!testbed_find(replay->keys[replay->next], ACCESS_READ))
            testbed_set(replay->keys[replay->next], 1, NEVER_EXPIRES);
}

/* A process has one store. The writers take over from each other, and each then falls idle. */
static double misses_with(struct replay replay, const char *policy, size_t capacity,
                          unsigned shards, size_t writers)
{
    int64_t *misses =
        mmap(NULL, sizeof *misses, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(misses != MAP_FAILED);
    pid_t child = fork();
    if (child == 0) {
        testbed_open(policy, 0, capacity, shards);
        for (size_t writer = 1; writer <= writers; writer++) {
            replay.end = replay.count * writer / writers;
            testbed_on_thread(replay_part, &replay);
        }
        *misses = counter_total(COUNTER_MISSES);
        _exit(EXIT_SUCCESS);
    }
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    return (double)*misses;
}

static void check_misses(struct replay replay, const char *policy, size_t capacity)
{
    double single = misses_with(replay, policy, capacity, 1, 1);
    printf("%s\n", policy); /* shown if the case fails */
    CHECK_BETWEEN(misses_with(replay, policy, capacity, 4, 1) / single, 0, 1.01);
    CHECK_BETWEEN(misses_with(replay, policy, capacity, 4, 7) / single, 0, 1.01);
}

static void misses_on_drift(const char *policy)
{
    struct replay replay = {memory_zeroed(DRIFT_REQUESTS, sizeof(uint32_t)),
                            .count = DRIFT_REQUESTS};
    struct drift drift = {0};
    for (size_t i = 0; i < replay.count; i++)
        replay.keys[i] = (uint32_t)drift_next(&drift);
    check_misses(replay, policy, 4000);
    memory_free(replay.keys);
}
TEST_CASE(d_fr_misses_as_with_one_shard, misses_on_drift, "d-fr")
TEST_CASE(s3_fifo_misses_as_with_one_shard, misses_on_drift, "s3-fifo+d-fr")
TEST_CASE(learned_clock_misses_as_with_one_shard, misses_on_drift, "learned-clock")

static void misses_on_trace(const char *name, size_t capacity)
{
    char *text;
    CHECK_INT(test_shell(test_format("gzip -dc %s",
                                     test_shared_path(test_format("traces/%s.txt.gz", name))),
                         &text),
              0);
    struct replay replay = {.keys = memory_zeroed(strlen(text) / 2, sizeof(uint32_t))};
    for (; *text; text++)
        replay.keys[replay.count++] = (uint32_t)strtoul(text, &text, 10);
    check_misses(replay, "d-fr", capacity);
    check_misses(replay, "learned-clock", capacity);
    memory_free(replay.keys);
}
TEST_CASE(oltp_misses_as_with_one_shard, misses_on_trace, "oltp", 18688)
TEST_CASE(web12_misses_as_with_one_shard, misses_on_trace, "web12", 4000)

/* Contention */

enum {
    HOT_KEYS = 300,
    CAPACITY = 4000,
    FREE_STRIPES = STRIPE_COUNT / 8
};

static void write_beside_held_stripes(void *next)
{
    uint32_t *number = next;
    for (int written = 0; written < CAPACITY / 8; ++*number) {
        if (hash_stripe(testbed_key(*number).hash) < FREE_STRIPES) {
            testbed_set(*number, 1, NEVER_EXPIRES);
            written++;
        }
    }
}

/* This thread holds most stripes, as a script that has used many keys does. */
static void hot_keys_outlast_contention(const char *policy)
{
    testbed_open(policy, 0, CAPACITY, 1);
    uint32_t next = 0;
    for (; next < 4 * CAPACITY; next++) {
        testbed_set(next, 1, NEVER_EXPIRES);
        if (next >= HOT_KEYS && !testbed_find(next % HOT_KEYS, ACCESS_READ))
            testbed_set(next % HOT_KEYS, 1, NEVER_EXPIRES);
    }
    size_t hot = testbed_count(0, HOT_KEYS);
    for (unsigned stripe = FREE_STRIPES; stripe < STRIPE_COUNT; stripe++)
        stripes_want(stripe);
    CHECK(stripes_acquire());
    testbed_on_thread(write_beside_held_stripes, &next);
    stripes_release();
    CHECK_INT(testbed_count(0, HOT_KEYS), hot);
    testbed_close();
}
TEST_CASE(contention_picks_no_victim_of_lfu, hot_keys_outlast_contention, "lfu")
TEST_CASE(contention_picks_no_victim_of_lru, hot_keys_outlast_contention, "lru")
TEST_CASE(contention_picks_no_victim_of_random_lru, hot_keys_outlast_contention, "random-lru")
TEST_CASE(contention_picks_no_victim_of_d_fr, hot_keys_outlast_contention, "d-fr")
TEST_CASE(contention_picks_no_victim_of_arc, hot_keys_outlast_contention, "arc")
TEST_CASE(contention_picks_no_victim_of_learned_clock, hot_keys_outlast_contention, "learned-clock")

/* Changing the policy */

static void begin_switch(const char *policy, bool volatile_only)
{
    txn_begin_batch();
    policy_switch_begin(&(struct shard_rules){test_cache_spec(policy), volatile_only, CAPACITY});
    txn_end_batch();
}

/* Returns how many steps it took. */
static int finish_switch(void)
{
    int steps = 0;
    txn_begin_batch();
    while (policy_switch_step())
        steps++;
    txn_end_batch();
    CHECK(!policy_switch_is_running());
    return steps;
}

static void set_keys(uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++)
        testbed_set(number, 1, NEVER_EXPIRES);
}

TEST(a_switch_goes_in_slices_and_keeps_the_order_of_old_keys_and_new)
{
    testbed_open("fifo", 0, CAPACITY, 1);
    set_keys(0, CAPACITY);
    begin_switch("lru", false);
    set_keys(CAPACITY, CAPACITY + 10);
    begin_switch("sieve", false);
    CHECK(finish_switch() > CAPACITY / 100);
    set_keys(CAPACITY + 10, 2 * CAPACITY - 100);
    CHECK_INT(testbed_count(CAPACITY - 100, 2 * CAPACITY - 100), CAPACITY);
    testbed_close();
}

TEST(keys_with_no_ttl_become_evictable_in_slices)
{
    testbed_open("lru", 0, CAPACITY, 4);
    begin_switch("lru", true);
    finish_switch();
    set_keys(0, CAPACITY);
    begin_switch("lru", false);
    CHECK(finish_switch() > CAPACITY / 100);
    set_keys(CAPACITY, 3 * CAPACITY);
    CHECK_INT(testbed_count(0, CAPACITY), 0);
    testbed_close();
}

TEST(more_shards_than_an_item_can_name_still_evict_every_key)
{
    testbed_open("fifo", 0, CAPACITY, 200);
    set_keys(0, 4 * CAPACITY);
    CHECK_INT(testbed_count(0, CAPACITY), 0);
    CHECK_INT(budget_used_keys(), CAPACITY);
    testbed_close();
}
