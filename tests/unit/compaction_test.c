/* The walk over the table, and when compaction works and looks. */
#include "server/store/compaction.h"
#include "server/store/copy_on_write.h"

#include <jemalloc/jemalloc.h>

#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/store/control.h"
#include "server/store/store.h"
#include "server/store/txn.h"
#include "server/store/walk.h"
#include "tests/support/test.h"

static void open_store(size_t maxmemory)
{
    store_attach_thread();
    store_open(&(struct store_options){.maxmemory = maxmemory,
                                       .maxmemory_policy = MAXMEMORY_ALLKEYS_RANDOM},
               1);
}

static void close_store(void)
{
    store_close();
    store_detach_thread();
}

/* A batch of one write. */
static void set(unsigned db, uint32_t number, size_t size)
{
    static const char zeros[8 << 20];
    struct key key = key_of(db, (struct bytes){(char *)&number, sizeof number});
    txn_begin_batch();
    txn_want(&key);
    CHECK(txn_lock() && store_set_string(&key, store_find(&key, ACCESS_WRITE),
                                         (struct bytes){zeros, size}, NEVER_EXPIRES));
    txn_end();
    txn_end_batch();
}

enum {
    WALKED_KEYS = 20000,
    SLICES_OF_A_LONG_ITEM = 3
};

/* Every fifth key takes several visits. Returns whether there was a step to take. */
static bool take_a_short_step(struct walk *walk, uint8_t visits[WALKED_KEYS])
{
    struct walk_step step;
    txn_begin_batch();
    bool has_step = walk_begin_step(walk, &step);
    const struct item *item;
    uint64_t cursor;
    for (int i = 0; has_step && i < 2 && (item = walk_item(&step, &cursor)); i++) {
        uint32_t number;
        memcpy(&number, item_key(item).data, sizeof number);
        if (number < WALKED_KEYS)
            CHECK_INT(cursor, visits[number]++);
        walk_advance(&step, number % 5 ? 0 : (cursor + 1) % SLICES_OF_A_LONG_ITEM);
    }
    if (has_step)
        walk_end_step(&step);
    txn_end_batch();
    return has_step;
}

TEST(a_walk_meets_each_item_once_while_the_tables_grow)
{
    static struct walk walk;
    static uint8_t visits[WALKED_KEYS];
    open_store(0);
    /* Two full databases, and many with a key or two. */
    for (uint32_t number = 0; number < WALKED_KEYS; number++)
        set(number < 400 ? number % 300 : 70 + number % 2, number, 1);
    txn_begin_batch();
    walk_start(&walk);
    txn_end_batch();
    for (uint32_t added = WALKED_KEYS; take_a_short_step(&walk, visits); added++)
        if (added < 2 * WALKED_KEYS)
            set(70, added, 1);

    CHECK(!walk_is_running(&walk));
    for (uint32_t number = 0; number < WALKED_KEYS; number++)
        CHECK_INT(visits[number], number % 5 ? 1 : SLICES_OF_A_LONG_ITEM);
    close_store();
}

static void begin_a_pass_over(uint32_t keys)
{
    open_store(0);
    for (uint32_t number = 0; number < keys; number++)
        set(0, number, 50);
    compaction_force();
    txn_begin_batch();
    CHECK(compaction_step());
    txn_end_batch();
}

static void finish_the_pass(void)
{
    while (store_upkeep(1000))
        continue;
    CHECK(!compaction_is_running());
    close_store();
}

TEST(a_large_write_leaves_most_of_its_debt_to_upkeep)
{
    enum {
        KEYS = 200000
    };
    begin_a_pass_over(KEYS);
    int64_t moved = counter_total(COUNTER_MOVED_ITEMS);
    set(0, KEYS, 8 << 20);
    CHECK_BETWEEN(counter_total(COUNTER_MOVED_ITEMS) - moved, 1, KEYS / 4.0);
    finish_the_pass();
}

TEST(nothing_moves_while_a_child_shares_the_pages)
{
    begin_a_pass_over(30000);
    copy_on_write_begin();
    int64_t moved = counter_total(COUNTER_MOVED_ITEMS);
    set(1, 0, 1 << 20);
    store_upkeep(1000);
    CHECK(compaction_is_running());
    CHECK_INT(counter_total(COUNTER_MOVED_ITEMS), moved);
    copy_on_write_end();
    finish_the_pass();
}

/* Each review begins a new epoch of the allocator's statistics. */
static uint64_t reviews(void)
{
    uint64_t epoch;
    size_t size = sizeof epoch;
    CHECK_INT(mallctl("epoch", &epoch, &size, NULL, 0), 0);
    return epoch;
}

TEST(the_allocator_is_left_alone_until_sizes_shift)
{
    enum {
        MAXMEMORY = 16 << 20,
        SIZE = 900,
        KEYS_TO_FILL = MAXMEMORY / SIZE
    };
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer's allocator has no slabs");
    open_store(MAXMEMORY);
    uint32_t number = 0;
    while (number < 3 * KEYS_TO_FILL)
        set(0, number++, SIZE);

    /* A review for each glance would make over 150. */
    uint64_t before = reviews();
    while (number < 8 * KEYS_TO_FILL)
        set(0, number++, SIZE);
    CHECK_BETWEEN(reviews() - before, 0, 10);

    before = reviews();
    for (int i = 0; i < KEYS_TO_FILL / 8; i++)
        set(0, number++, 3 * SIZE);
    CHECK(reviews() > before);
    close_store();
}
