/* What must hold for every policy, whatever the host does. */
#include <pthread.h>
#include <stdio.h>

#include "bench/common/zipf.h"
#include "policies/queue.h"
#include "tests/support/test.h"
#include "tests/unit/policy_host.h"

static void for_each_policy(void (*check)(struct policy_spec))
{
    struct policy_spec spec;
    for (size_t i = 0; test_cache_spec_at(i, &spec); i++) {
        char name[POLICY_NAME_SIZE];
        policy_spec_format(&spec, name);
        printf("%s\n", name); /* shown if the case fails */
        check(spec);
    }
}

static size_t replay_zipf(struct test_cache *cache, size_t requests)
{
    struct zipf zipf = zipf_start(0.8, cache->keys, 7);
    size_t misses = 0;
    for (size_t i = 0; i < requests; i++)
        misses += !test_cache_request(cache, zipf_next(&zipf));
    return misses;
}

/* Returns the first. */
static struct policy_node *put_victims_back(struct test_cache *cache, size_t count)
{
    struct policy_node *victims[8] = {0};
    size_t found = 0;
    while (found < count && (victims[found] = policy_victim(cache->policy, NULL, &cache->thread)))
        policy_set_aside(cache->policy, victims[found++]);
    CHECK_INT(found, count < cache->resident ? count : cache->resident);
    while (found > 0)
        policy_put_back(cache->policy, victims[--found]);
    return victims[0];
}

static void do_anything(struct test_cache *cache, uint64_t *seed)
{
    size_t key = test_random(seed) % (1 + test_random(seed) % cache->keys);
    switch (test_random(seed) % 32) {
    case 0:
    case 1:
        test_cache_delete(cache, key);
        break;
    case 2:
        test_cache_move(cache, key);
        break;
    case 3:
        put_victims_back(cache, 1 + key % 8);
        break;
    case 4:
        if (cache->resident)
            test_cache_evict(cache, NULL);
        break;
    case 5: /* an insertion that is then abandoned */
        policy_announce(cache->policy, test_cache_fingerprint(key), &cache->thread);
        break;
    case 6: /* what a racing hit may leave behind */
        node_set_state(test_cache_node(cache, key), (uint32_t)test_random(seed));
        break;
    case 7:
        policy_hit(cache->policy, test_cache_node(cache, key), test_cache_fingerprint(key),
                   &cache->thread);
        break;
    case 8:
        if (cache->items[key].resident)
            policy_reweigh(cache->policy, test_cache_node(cache, key), test_random(seed) % 5000);
        break;
    default:
        test_cache_request(cache, key);
    }
    const struct policy_node *upcoming = policy_upcoming(cache->policy);
    CHECK(!upcoming || node_is_resident(upcoming));
}

static void loses_nothing(struct policy_spec spec)
{
    struct test_cache *cache = test_cache_create(spec, 1500, 1);
    uint64_t seed = 1;
    for (int round = 0; round < 24; round++) {
        cache->capacity = 1 + test_random(&seed) % (round % 2 ? 500 : 8);
        size_t told[] = {0, cache->capacity, cache->capacity / 2, SIZE_MAX};
        policy_set_capacity(cache->policy, told[test_random(&seed) % 4]);
        for (int step = 0; step < 2000; step++)
            do_anything(cache, &seed);
        test_cache_audit(cache);
    }
    while (cache->resident)
        test_cache_evict(cache, NULL);
    CHECK(!policy_victim(cache->policy, NULL, &cache->thread));
    test_cache_destroy(cache);
}
TEST_CASE(nothing_is_lost_or_evicted_twice, for_each_policy, loses_nothing)

static size_t misses_when_told(struct policy_spec spec, size_t told)
{
    struct test_cache *cache = test_cache_create(spec, 5000, 300);
    policy_set_capacity(cache->policy, told);
    size_t misses = replay_zipf(cache, 20000);
    test_cache_destroy(cache);
    return misses;
}

static void finds_its_capacity(struct policy_spec spec)
{
    double informed = (double)misses_when_told(spec, 300);
    CHECK_BETWEEN(misses_when_told(spec, 0), 0.99 * informed, 1.01 * informed);
    CHECK_BETWEEN(misses_when_told(spec, 1000000), 0.99 * informed, 1.01 * informed);
}
TEST_CASE(a_byte_limit_misses_no_more_than_a_count, for_each_policy, finds_its_capacity)

static void gives_memory_back(struct policy_spec spec)
{
    struct test_cache *cache = test_cache_create(spec, 40000, 5000);
    size_t empty = policy_totals(cache->policy).memory;
    CHECK_BETWEEN(empty, 1, 4096); /* the most is for learned-clock's table */
    replay_zipf(cache, 40000);
    CHECK_BETWEEN(policy_totals(cache->policy).memory, empty, 32 * cache->capacity);
    while (cache->resident > 10)
        test_cache_evict(cache, NULL);
    CHECK_BETWEEN(policy_totals(cache->policy).memory, empty, 16 * 1024);
    for (size_t key = 0; key < cache->keys; key++)
        test_cache_delete(cache, key);
    CHECK_BETWEEN(policy_totals(cache->policy).memory, empty, empty + 2048);
    test_cache_destroy(cache);
}
TEST_CASE(memory_follows_the_number_resident, for_each_policy, gives_memory_back)

static void searches_a_bounded_way(struct policy_spec spec)
{
    size_t keys = 3 * QUEUE_SEARCH_LIMIT;
    struct test_cache *cache = test_cache_create(spec, keys, keys);
    for (size_t i = 0; i < 3 * keys; i++)
        test_cache_request(cache, i % keys);
    uint64_t before = policy_totals(cache->policy).promotions;
    test_cache_evict(cache, NULL);
    CHECK_BETWEEN(policy_totals(cache->policy).promotions - before, 0, QUEUE_SEARCH_LIMIT);
    test_cache_audit(cache);
    test_cache_destroy(cache);
}
TEST_CASE(an_eviction_is_bounded_when_all_were_hit, for_each_policy, searches_a_bounded_way)

TEST(a_victim_that_is_put_back_is_still_the_next)
{
    struct policy_spec specs[] = {test_cache_spec("fifo"), test_cache_spec("lru"),
                                  test_cache_spec("d-fr"), test_cache_spec("sieve"),
                                  test_cache_spec("arc"),  test_cache_spec("2q")};
    for (size_t i = 0; i < sizeof specs / sizeof *specs; i++) {
        struct test_cache *cache = test_cache_create(specs[i], 400, 100);
        replay_zipf(cache, 2000);
        struct policy_node *first = put_victims_back(cache, 1);
        CHECK(put_victims_back(cache, 1) == first);
        test_cache_audit(cache);
        test_cache_destroy(cache);
    }
}

struct race {
    struct test_cache *cache;
    pthread_mutex_t lock;
    atomic_bool over;
};

static void *keep_hitting(void *context)
{
    struct race *race = context;
    struct test_cache *cache = race->cache;
    struct policy_thread thread = {0};
    for (uint64_t seed = (uintptr_t)&thread; !race->over;) {
        size_t key = test_random(&seed) % cache->keys;
        struct policy_node *node = test_cache_node(cache, key);
        uint64_t fingerprint = test_cache_fingerprint(key);
        if (policy_hit(cache->policy, node, fingerprint, &thread) != POLICY_DONE &&
            pthread_mutex_trylock(&race->lock) == 0) {
            if (node_is_resident(node))
                policy_promote(cache->policy, node, fingerprint, &thread);
            pthread_mutex_unlock(&race->lock);
        }
    }
    return NULL;
}

static void survives_racing_hits(struct policy_spec spec)
{
    struct race race = {test_cache_create(spec, 300, 100), PTHREAD_MUTEX_INITIALIZER, false};
    pthread_t hitters[2];
    for (int i = 0; i < 2; i++)
        CHECK_INT(pthread_create(&hitters[i], NULL, keep_hitting, &race), 0);
    uint64_t seed = 2;
    for (int step = 0; step < 20000; step++) {
        pthread_mutex_lock(&race.lock);
        do_anything(race.cache, &seed);
        pthread_mutex_unlock(&race.lock);
    }
    race.over = true;
    for (int i = 0; i < 2; i++)
        pthread_join(hitters[i], NULL);
    test_cache_audit(race.cache);
    test_cache_destroy(race.cache);
}
TEST_CASE(hits_need_no_lock, for_each_policy, survives_racing_hits)
