/* Names, and what the counts on a trace do not show of particular rules. */
#include "policies/frame.h"
#include "policies/timer.h"
#include "tests/support/test.h"
#include "tests/unit/policy_host.h"

static void check_name(const char *given, const char *expected)
{
    struct policy_spec spec = test_cache_spec(given);
    char name[POLICY_NAME_SIZE];
    policy_spec_format(&spec, name);
    CHECK_TEXT(name, expected);
}

TEST(names_are_written_in_full)
{
    check_name("d-fr", "d-fr:0.05");
    check_name("LRU", "lru");
    check_name("clock:2", "fifo-reinsertion:2");
    check_name("arc+lru", "arc");
    check_name("2q+delay-lru:.1", "2q+delay-lru:0.1");
    check_name("s3-fifo", "s3-fifo");
    check_name("s3-fifo+d-fr", "s3-fifo+d-fr:0.05");
    check_name("age:1e9", "age:1000000000");
}

static void check_refusal(const char *given, const char *reason)
{
    struct policy_spec spec;
    char error[POLICY_ERROR_SIZE];
    CHECK(!policy_spec_parse(given, &spec, error));
    CHECK_CONTAINS(error, reason);
}

TEST(bad_names_are_explained)
{
    check_refusal("", "the choices are fifo, lru,");
    check_refusal("arc+", "arc[+RULE]");
    check_refusal("arc+sieve", "RULE is one of lru, prob-lru, batch-lru, delay-lru, "
                               "fifo-reinsertion, d-fr");
    check_refusal("s3-fifo+lru", "unknown policy 's3-fifo+lru'");
    check_refusal("lru:1", "lru takes no value");
    check_refusal("s3-fifo:2", "s3-fifo takes no value");
    check_refusal("prob-lru:1.5", "probability of prob-lru must be a number from 0 to 1");
    check_refusal("clock:1.5", "whole number from 1 to 8");
    check_refusal("d-fr:", "not ''");
    check_refusal("d-fr:nan", "not 'nan'");
    check_refusal("d-fr:0.1x", "not '0.1x'");
}

static struct test_cache *filled(struct policy_spec spec, size_t keys, size_t capacity)
{
    struct test_cache *cache = test_cache_create(spec, keys, capacity);
    for (size_t key = 0; key < capacity; key++)
        test_cache_request(cache, key);
    return cache;
}

static void request_often(struct test_cache *cache, size_t key, int times)
{
    while (times-- > 0)
        test_cache_request(cache, key);
}

TEST(ttl_evicts_in_order_of_deadline)
{
    struct test_cache *cache = filled(policy_spec_ttl(), 2000, 2000);
    for (size_t key = 0; key < cache->keys; key += 3) {
        test_cache_delete(cache, key);
        test_cache_move(cache, key + 1);
    }
    for (int64_t last = 0; cache->resident;) {
        int64_t deadline = cache->items[test_cache_evict(cache, NULL)].deadline;
        CHECK(deadline >= last);
        last = deadline;
    }
    test_cache_destroy(cache);
}

TEST(lfu_counts_logarithmically_and_decays)
{
    struct test_cache *cache = filled(policy_spec_lfu(), 1, 1);
    struct policy_node *node = test_cache_node(cache, 0);
    struct policy_thread *thread = &cache->thread;
    CHECK_INT(policy_lfu_frequency(node, thread), 5);
    request_often(cache, 0, 1000);
    CHECK_BETWEEN(policy_lfu_frequency(node, thread), 14, 25);
    request_often(cache, 0, 500000);
    CHECK_INT(policy_lfu_frequency(node, thread), 255);

    thread->minutes = UINT32_MAX - 2;
    policy_lfu_set_frequency(node, 100, thread);
    thread->minutes--; /* another thread's clock, a little behind */
    CHECK_INT(policy_lfu_frequency(node, thread), 100);
    thread->minutes += 31;
    CHECK_INT(policy_lfu_frequency(node, thread), 70);
    thread->lfu_decay_minutes = 0;
    CHECK_INT(policy_lfu_frequency(node, thread), 100);
    test_cache_destroy(cache);
}

TEST(lfu_keeps_frequent_keys_through_a_scan)
{
    struct test_cache *cache = filled(policy_spec_lfu(), 2000, 100);
    for (size_t key = 0; key < 20; key++)
        request_often(cache, key, 20);
    for (size_t key = 100; key < cache->keys; key++)
        test_cache_request(cache, key);
    for (size_t key = 0; key < 20; key++)
        CHECK(cache->items[key].resident);
    test_cache_destroy(cache);
}

static uint64_t promotions_from_clock(const char *name, uint64_t start)
{
    struct test_cache *cache = test_cache_create(test_cache_spec(name), 400, 100);
    cache->policy->main.clock = start;
    uint64_t seed = 3;
    for (int i = 0; i < 20000; i++)
        test_cache_request(cache, test_random(&seed) % (1 + test_random(&seed) % cache->keys));
    uint64_t promotions = policy_totals(cache->policy).promotions;
    test_cache_destroy(cache);
    return promotions;
}

static void check_wrap(const char *name)
{
    uint64_t usual = promotions_from_clock(name, 0);
    CHECK(usual > 0);
    CHECK_INT(promotions_from_clock(name, INT32_MAX - 5000), usual);
    CHECK_INT(promotions_from_clock(name, UINT32_MAX - 5000), usual);
}
TEST_CASE(delay_lru_is_unmoved_by_clock_wrap, check_wrap, "delay-lru")
TEST_CASE(d_fr_is_unmoved_by_clock_wrap, check_wrap, "d-fr")

TEST(ages_beyond_a_stamps_bits_keep_their_order)
{
    struct test_cache *cache = test_cache_create(test_cache_spec("random-lru:1024"), 200, 50);
    for (size_t key = 0; key < cache->keys; key++) {
        cache->clock.requests += 1000000007;
        test_cache_request(cache, key);
    }
    for (size_t key = 150; key < cache->keys; key++)
        CHECK_INT(test_cache_evict(cache, NULL), key);
    test_cache_destroy(cache);
}

TEST(a_stamp_from_a_thread_that_is_ahead_is_new)
{
    struct test_cache *cache = filled(test_cache_spec("random-lru:64"), 2, 2);
    struct policy_thread ahead = {.unpublished = 60};
    policy_hit(cache->policy, test_cache_node(cache, 0), 0, &ahead);
    cache->thread.unpublished += 10;
    CHECK_INT(test_cache_evict(cache, NULL), 1);
    test_cache_destroy(cache);
}

TEST(age_forgets_an_old_miss_ratio)
{
    struct test_cache *cache = filled(test_cache_spec("age"), 1000, 100);
    cache->clock.requests += UINT64_C(1) << 40; /* weeks of hits */
    for (size_t i = 0; i < 50000; i++) {
        cache->clock.requests += 999;
        CHECK(!test_cache_request(cache, (100 + i) % cache->keys));
    }
    CHECK_BETWEEN(timer_lifetime(&cache->policy->main, &cache->thread), 90000, 120000);
    test_cache_destroy(cache);
}

TEST(arc_honours_a_hit_that_found_the_lock_busy)
{
    struct test_cache *cache = filled(test_cache_spec("arc"), 4, 4);
    CHECK_INT(policy_hit(cache->policy, test_cache_node(cache, 0), 0, &cache->thread),
              POLICY_PROMOTE_IF_FREE);
    CHECK_INT(test_cache_evict(cache, NULL), 1);
    test_cache_destroy(cache);
}

TEST(only_an_eviction_leaves_a_ghost)
{
    struct test_cache *cache = filled(test_cache_spec("2q"), 8, 8);
    size_t evicted = test_cache_evict(cache, NULL), deleted = 7;
    test_cache_delete(cache, deleted);
    CHECK(!policy_announce(cache->policy, test_cache_fingerprint(deleted), &cache->thread).ghost);
    CHECK(policy_announce(cache->policy, test_cache_fingerprint(evicted), &cache->thread).ghost);
    test_cache_destroy(cache);
}

TEST(batch_lru_promotes_each_key_that_is_still_there_once)
{
    struct test_cache *cache = test_cache_create(test_cache_spec("batch-lru:0.5"), 100, 100);
    policy_set_capacity(cache->policy, 100);
    for (size_t key = 0; key < 50; key++)
        request_often(cache, key, key < 10 ? 1000 : 1);
    test_cache_delete(cache, 3);
    CHECK_INT(policy_totals(cache->policy).promotions, 0);
    test_cache_request(cache, 0);
    CHECK_INT(policy_totals(cache->policy).promotions, 9);
    test_cache_destroy(cache);
}
