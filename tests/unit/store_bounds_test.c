/* What the store holds, and what it makes others wait for, stays in proportion. */
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/copy_on_write.h"
#include "server/store/database.h"
#include "server/store/txn.h"
#include "tests/support/test.h"
#include "tests/unit/testbed.h"

enum {
    MEGABYTE = 1 << 20
};

static void churn_large_values(void *busy_stripe)
{
    for (uint32_t number = 1; number < 2000; number++) {
        if (hash_stripe(testbed_key(number).hash) != *(unsigned *)busy_stripe)
            testbed_set(number, 100000, NEVER_EXPIRES);
        CHECK(counter_total(COUNTER_RETIRED_BYTES) < 2 * MEGABYTE);
    }
}

/* Were the reader still in its read section, the writer would wait for ever. */
TEST(a_command_on_a_large_value_holds_up_no_other_threads_memory)
{
    testbed_open("fifo", 0, 0, 1);
    testbed_set(0, MEGABYTE, NEVER_EXPIRES);
    budget_set_limits(16 * MEGABYTE, 0);
    struct key key = testbed_key(0);
    unsigned stripe = hash_stripe(key.hash);
    txn_begin_batch();
    txn_want(&key);
    CHECK(txn_lock() && store_find(&key, ACCESS_READ));
    testbed_on_thread(churn_large_values, &stripe);
    txn_end();
    txn_end_batch();
    testbed_close();
}

TEST(writers_expire_keys_as_fast_as_they_add_them)
{
    enum {
        TTL = 200,
        WRITES_PER_MILLISECOND = 100
    };
    testbed_open("d-fr", 0, 0, 1);
    for (uint32_t number = 0; number < 10 * TTL * WRITES_PER_MILLISECOND; number++) {
        if (number % WRITES_PER_MILLISECOND == 0)
            clock_shift(1);
        testbed_set(number, 1, clock_now() + TTL);
    }
    CHECK_BETWEEN(budget_used_keys(), 1, 1.5 * TTL * WRITES_PER_MILLISECOND);
    testbed_close();
}

TEST(a_database_with_one_key_is_small_and_still_expires_it)
{
    enum {
        DATABASES = 2048
    };
    testbed_open("d-fr", 0, 0, 1);
    size_t empty = budget_used_bytes();
    txn_begin_batch();
    for (unsigned db = 0; db < DATABASES; db++) {
        struct key key = key_of(db, (struct bytes){(const char *)&db, sizeof db});
        txn_want(&key);
        CHECK(txn_lock() &&
              store_set_string(&key, NULL, key.name, clock_now() + 1000000L * (1 + db % 2)));
        txn_end();
    }
    txn_end_batch();
    CHECK_BETWEEN((double)(budget_used_bytes() - empty) / DATABASES, 1, 1200);

    clock_shift(1500000);
    while (store_upkeep(1000))
        continue;
    for (unsigned db = 0; db < DATABASES; db++)
        CHECK_INT(database_totals(db).keys, db % 2);
    testbed_close();
}

TEST(reads_during_a_save_leave_no_trace_until_eviction_needs_them)
{
    enum {
        KEYS = 1000
    };
    testbed_open("lru", 0, KEYS, 1);
    for (uint32_t number = 0; number < KEYS; number++)
        testbed_set(number, 1, NEVER_EXPIRES);
    copy_on_write_begin();
    CHECK(testbed_find(0, ACCESS_READ));
    CHECK_INT(counter_total(COUNTER_PROMOTIONS), 0);

    for (uint32_t number = KEYS; number < KEYS + KEYS / 10; number++)
        testbed_set(number, 1, NEVER_EXPIRES);
    CHECK(testbed_find(KEYS / 2, ACCESS_READ));
    CHECK_INT(counter_total(COUNTER_PROMOTIONS), 1);
    copy_on_write_end();
    testbed_close();
}
