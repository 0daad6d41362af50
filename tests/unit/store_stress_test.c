/* Threads get, set, delete, expire, evict, resize and flush at once, on values that check
 * themselves. */
#include <pthread.h>

#include "protocol/number.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/store/budget.h"
#include "server/store/compaction.h"
#include "server/store/control.h"
#include "server/store/database.h"
#include "server/store/prefetch.h"
#include "server/store/shards.h"
#include "server/store/store.h"
#include "server/store/txn.h"
#include "tests/support/policy_names.h"
#include "tests/support/test.h"

enum {
    THREADS = 4,
    BATCHES = 2500,
    BATCH_SIZE = 16,
    KEYS = 20000,
    LONGEST_VALUE = 600
};

struct scenario {
    struct store_options options;
    bool switches_policy;
};

/* A value is one letter repeated, with a length that follows from the letter and the key. */
static size_t length_for(const struct key *key, char letter)
{
    return 1 + (key->hash + (unsigned)letter / 4 * 97) % LONGEST_VALUE;
}

static void check_value(const struct key *key, const char *value, size_t length)
{
    CHECK_INT(length, length_for(key, value[0]));
    CHECK(memcmp(value, value + 1, length - 1) == 0);
}

static void get(const struct key *key)
{
    char copy[LONGEST_VALUE];
    size_t length = 0;
    txn_begin_optimistic();
    const struct item *item = store_find(key, ACCESS_READ);
    if (item) {
        struct bytes value = item_payload(item);
        length = value.length;
        memcpy(copy, value.data, length);
    }
    if (txn_end_optimistic()) {
        if (item)
            check_value(key, copy, length);
        return;
    }
    txn_want(key);
    CHECK(txn_lock());
    if ((item = store_find(key, ACCESS_READ)))
        check_value(key, item_payload(item).data, item_payload(item).length);
    txn_end();
}

static void change(const struct key *key, uint64_t choice)
{
    char value[LONGEST_VALUE], letter = (char)('a' + choice / 100 % 26);
    int64_t soon = clock_now() + (int64_t)(choice / 10000 % 20);
    int64_t expires_at = choice % 4 == 0 ? soon : choice % 4 == 1 ? soon + 100000 : NEVER_EXPIRES;
    txn_want(key);
    CHECK(txn_lock());
    struct item *item = store_find(key, ACCESS_WRITE);
    if (item && choice % 100 < 15) {
        store_delete(key, item);
    } else if (item && choice % 100 < 30) {
        store_set_expiry(key, item, expires_at);
    } else {
        memset(value, letter, sizeof value);
        CHECK(store_set_string(key, item, (struct bytes){value, length_for(key, letter)},
                               expires_at));
    }
    txn_end();
}

static struct policy_spec spec_of(const char *name)
{
    struct policy_spec spec;
    char error[POLICY_ERROR_SIZE];
    if (!policy_spec_parse(name, &spec, error))
        FAIL("%s", error);
    return spec;
}

static void disturb(const struct scenario *scenario, uint64_t *seed)
{
#define NAME_OF(identifier, name) name,
    static const char *const names[] = {EACH_POLICY(NAME_OF)};
    struct store_options options = scenario->options;
    uint64_t choice = test_random(seed) % 16;
    CHECK(txn_lock_and_roam());
    if (choice == 0) {
        database_flush(0);
    } else if (choice <= 3) {
        compaction_force();
    } else if (choice == 4) {
        database_swap(0, 1);
    } else {
        options.maxmemory -= test_random(seed) % (options.maxmemory / 2);
        if (scenario->switches_policy) {
            options.eviction_policy = spec_of(names[test_random(seed) % COUNT_OF(names)]);
            options.maxmemory_policy = test_random(seed) % (MAXMEMORY_NOEVICTION + 1);
        }
        store_configure(&options);
    }
    txn_end();
}

static void *run_thread(void *scenario)
{
    static _Atomic uint64_t threads_started;
    uint64_t seed = ++threads_started;
    store_attach_thread();
    for (int batch = 1; batch <= BATCHES; batch++) {
        txn_begin_batch();
        for (int i = 0; i < BATCH_SIZE; i++) {
            /* A few keys are hot, so that threads meet on them. */
            uint64_t choice = test_random(&seed), range = choice % 3 ? KEYS : 8;
            char name[INTEGER_TEXT_SIZE];
            struct key key =
                key_of(choice % 7 == 0,
                       number_format_integer((int64_t)(test_random(&seed) % range), name));
            store_prefetch(&key, NULL, 1);
            if (choice >> 63)
                get(&key);
            else
                change(&key, test_random(&seed));
        }
        if (batch % 100 == 0)
            disturb(scenario, &seed);
        txn_end_batch();
        if (batch % 50 == 0)
            store_upkeep(100);
    }
    store_detach_thread();
    return NULL;
}

static void count_node(void *count, struct policy_node *node)
{
    (void)node;
    ++*(size_t *)count;
}

static void check_books(const struct store_options *options)
{
    txn_begin_batch();
    CHECK(txn_lock_and_roam());
    store_configure(options);
    while (policy_switch_step())
        continue;
    database_drain();
    size_t in_policies = 0;
    for (unsigned shard = 0; shard < shards_count(); shard++)
        shards_walk(shard, count_node, &in_policies);
    struct table_totals first = database_totals(0), second = database_totals(1);
    CHECK_INT(in_policies, maxmemory_policy_is_volatile(options->maxmemory_policy)
                               ? first.volatile_keys + second.volatile_keys
                               : first.keys + second.keys);
    txn_end();
    txn_end_batch();

    store_close();
    CHECK_INT(budget_used_bytes(), counter_total(COUNTER_INDEX_BYTES));
}

static void stress(const char *policy, enum maxmemory_policy eligible, bool switches_policy)
{
    struct scenario scenario = {
        {.maxmemory = 2 << 20, .maxmemory_policy = eligible, .eviction_policy = spec_of(policy)},
        switches_policy};
    store_attach_thread();
    store_open(&scenario.options, 2);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        CHECK_INT(pthread_create(&threads[i], NULL, run_thread, &scenario), 0);
    for (int i = 0; i < THREADS; i++)
        CHECK_INT(pthread_join(threads[i], NULL), 0);

    CHECK(counter_total(COUNTER_HITS) > 0 && counter_total(COUNTER_EVICTED_KEYS) > 0 &&
          counter_total(COUNTER_EXPIRED_KEYS) > 0);
    check_books(&scenario.options);
    store_detach_thread();
}

#define STRESS(identifier, name) TEST_CASE(identifier, stress, name, MAXMEMORY_ALLKEYS_LRU, false)
EACH_POLICY(STRESS)
TEST_CASE(allkeys_lfu, stress, "d-fr", MAXMEMORY_ALLKEYS_LFU, false)
TEST_CASE(allkeys_random, stress, "d-fr", MAXMEMORY_ALLKEYS_RANDOM, false)
TEST_CASE(volatile_lru, stress, "arc+d-fr", MAXMEMORY_VOLATILE_LRU, false)
TEST_CASE(volatile_ttl, stress, "d-fr", MAXMEMORY_VOLATILE_TTL, false)
TEST_CASE(switching_policies, stress, "d-fr", MAXMEMORY_ALLKEYS_LRU, true)
