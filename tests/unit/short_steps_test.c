/* No step of upkeep grows with the cache. These count what a step does, rather than time it. */
#include <jemalloc/jemalloc.h>
#include <semaphore.h>
#include <stdio.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/engine/upkeep.h"
#include "server/store/alarms.h"
#include "server/store/budget.h"
#include "server/store/compressor.h"
#include "server/store/database.h"
#include "server/store/fragmentation.h"
#include "server/store/reclaim.h"
#include "server/store/sweep.h"
#include "server/store/txn.h"
#include "tests/support/test.h"
#include "tests/unit/testbed.h"

enum {
    MEGABYTE = 1 << 20,
    TTL = 1000000
};

static void need_jemalloc(void)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer has replaced the allocator");
}

static void flush(void)
{
    txn_begin_batch();
    CHECK(txn_lock_and_roam());
    database_flush(0);
    txn_end();
    txn_end_batch();
}

/* How many times any stripe has been taken. */
static size_t stripes_taken(void)
{
    size_t versions = 0;
    for (unsigned stripe = 0; stripe < STRIPE_COUNT; stripe++)
        versions += seqlock_read_begin(stripe_seqlock(stripe));
    return versions / 2;
}

/* Alarms that ring for nothing */

enum {
    POSTPONED_KEYS = 40000
};

/* Only key 0 is due. */
static void postpone_deadlines(void)
{
    testbed_open("lru", 0, 0, 1);
    int64_t now = clock_now();
    for (uint32_t number = 0; number < POSTPONED_KEYS; number++)
        testbed_set(number, 1, now + TTL);
    for (uint32_t number = 1; number < POSTPONED_KEYS; number++)
        testbed_set(number, 1, now + 3 * TTL);
    clock_shift(2 * TTL);
}

TEST(a_sweep_past_postponed_deadlines_takes_many_steps)
{
    postpone_deadlines();
    txn_begin_batch();
    for (size_t before = stripes_taken(); alarm_of_store() < clock_now();
         before = stripes_taken()) {
        sweep_expired();
        CHECK_BETWEEN(stripes_taken() - before, 0, STRIPE_COUNT / 8.0);
    }
    txn_end_batch();
    CHECK_INT(counter_total(COUNTER_EXPIRED_KEYS), 1);
    testbed_close();
}

TEST(upkeep_goes_on_until_it_is_past_them)
{
    postpone_deadlines();
    while (upkeep_run())
        continue;
    CHECK(alarm_of_store() > clock_now());
    CHECK_INT(counter_total(COUNTER_EXPIRED_KEYS), 1);
    testbed_close();
}

TEST(a_write_that_evicts_does_not_wait_for_that_sweep)
{
    postpone_deadlines();
    budget_set_limits(0, POSTPONED_KEYS);
    size_t before = stripes_taken();
    testbed_set(POSTPONED_KEYS, 1, clock_now() + TTL);
    CHECK_BETWEEN(stripes_taken() - before, 0, STRIPE_COUNT / 4.0);
    CHECK_INT(budget_used_keys(), POSTPONED_KEYS);
    testbed_close();
}

/* Freeing */

enum {
    COLLECTIONS = 20000,
    COLLECTION_BYTES = 60000 /* just small enough not to be left to the background */
};

static size_t destroyed;

static void count_and_destroy(struct object *object)
{
    destroyed++;
    memory_free(object);
}

static void check_collections_go_a_few_at_a_time(bool are_flushed)
{
    static const struct object_type type = {.destroy = count_and_destroy,
                                            .size = sizeof(struct object)};
    testbed_open("lru", 0, 0, 1);
    txn_begin_batch();
    for (uint32_t number = 0; number < COLLECTIONS; number++) {
        struct key key = testbed_key(number);
        struct object *object = object_create(&type);
        object->bytes = COLLECTION_BYTES;
        txn_want(&key);
        CHECK(txn_lock() && store_set_object(&key, NULL, object, clock_now() + TTL));
        txn_end();
    }
    budget_take_added_bytes(); /* or compaction might come for them */
    txn_end_batch();
    if (are_flushed)
        flush();
    else
        clock_shift(2 * TTL);

    txn_begin_batch();
    for (size_t before = 0; destroyed < COLLECTIONS; before = destroyed) {
        CHECK(sweep_dead_keys() || sweep_take_unfinished());
        CHECK_BETWEEN(destroyed - before, 0, 4);
    }
    txn_end_batch();
    testbed_close();
}
TEST_CASE(flushed_collections_go_a_few_at_a_time, check_collections_go_a_few_at_a_time, true)
TEST_CASE(expired_collections_go_a_few_at_a_time, check_collections_go_a_few_at_a_time, false)

static uint64_t freed_by_this_thread(void)
{
    uint64_t bytes;
    CHECK(memory_read_control("thread.deallocated", &bytes, sizeof bytes));
    return bytes;
}

static void drain_in_one_batch(void *unused)
{
    (void)unused;
    txn_begin_batch();
    while (sweep_flushed())
        continue;
    txn_end_batch();
    CHECK_BETWEEN(freed_by_this_thread(), MEGABYTE, 20 * MEGABYTE);
}

TEST(the_bulk_of_many_large_strings_is_freed_in_the_background)
{
    need_jemalloc();
    testbed_open("lru", 0, 0, 1);
    for (uint32_t number = 0; number < 100; number++)
        testbed_set(number, 1000000, NEVER_EXPIRES);
    flush();
    testbed_on_thread(drain_in_one_batch, NULL);
    reclaim_finish();
    CHECK_BETWEEN(memory_allocator_stats().allocated, 0, 20 * MEGABYTE);
    testbed_close();
}

static void await(void *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
}

TEST(many_unused_pages_are_purged_in_the_background)
{
    enum {
        BLOCKS = 2000,
        BLOCK_SIZE = 64 * 1024
    };
    need_jemalloc();
    testbed_open("lru", MEGABYTE, 0, 1);
    /* Otherwise they would go by themselves, given time. */
    CHECK_INT(mallctl("arena.0.dirty_decay_ms", NULL, NULL, &(ssize_t){-1}, sizeof(ssize_t)), 0);
    sem_t may_go_on;
    sem_init(&may_go_on, 0, 0);
    reclaim_in_background(await, &may_go_on);
    static void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = memory_alloc(BLOCK_SIZE);
    for (size_t i = 0; i < BLOCKS; i += 2)
        memory_free(blocks[i]);

    fragmentation_review(false);
    CHECK_BETWEEN(memory_allocator_stats().unused, 0.5 * BLOCKS * BLOCK_SIZE, SIZE_MAX);
    sem_post(&may_go_on);
    reclaim_finish();
    CHECK_BETWEEN(memory_allocator_stats().unused, 0, MEGABYTE);
    testbed_close();
}

/* Compressing to make room */

/* As a load does. */
static void add_record(uint32_t number)
{
    char value[512];
    int length = snprintf(value, sizeof value, "{\"id\": %u, \"padding\": \"%0400d\"}", number, 0);
    struct key key = testbed_key(number);
    txn_want(&key);
    CHECK(txn_lock() &&
          store_set_string(&key, NULL, (struct bytes){value, (size_t)length}, NEVER_EXPIRES));
    while (compressor_make_room())
        continue;
    txn_end();
}

TEST(a_load_finds_its_new_strings_without_a_pass_over_the_rest)
{
    enum {
        KEYS = 40000
    };
    testbed_open("lru", 2 * MEGABYTE, 0, 1);
    compressor_set_mode(COMPRESSOR_LAZY);
    txn_begin_batch();
    for (uint32_t number = 0; number < KEYS; number++)
        add_record(number);
    txn_end_batch();
    CHECK(counter_total(COUNTER_EVICTED_KEYS) > 0);
    CHECK_BETWEEN(counter_total(COUNTER_COMPRESSIONS), 0.99 * KEYS, KEYS);
    CHECK_BETWEEN(stripes_taken(), KEYS, 8 * KEYS);
    testbed_close();
}

TEST(a_run_of_refused_writes_compresses_no_more_than_one_would)
{
    enum {
        KEYS = 20000
    };
    testbed_open("lru", 0, 0, 1);
    compressor_set_mode(COMPRESSOR_LAZY);
    txn_begin_batch();
    for (uint32_t number = 0; number < KEYS; number++)
        add_record(number);
    budget_set_limits(MEGABYTE, 0);
    for (int write = 0; write < 32; write++)
        compressor_make_room_for_a_write();
    CHECK_BETWEEN(counter_total(COUNTER_COMPRESSIONS), 1, 0.1 * KEYS);
    txn_end_batch();
    testbed_close();
}
