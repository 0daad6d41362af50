#include "tests/unit/policy_host.h"

#include <stdlib.h>

#include "policies/chance.h"
#include "server/base/macros.h"
#include "server/base/memory.h"
#include "tests/support/test.h"

bool test_cache_spec_at(size_t index, struct policy_spec *spec)
{
    struct policy_spec unnamed[] = {policy_spec_lfu(), policy_spec_random(), policy_spec_ttl()};
    if (index >= COUNT_OF(unnamed))
        return policy_spec_at(index - COUNT_OF(unnamed), spec);
    *spec = unnamed[index];
    return true;
}

struct policy_spec test_cache_spec(const char *name)
{
    struct policy_spec spec;
    char error[POLICY_ERROR_SIZE];
    if (!policy_spec_parse(name, &spec, error))
        FAIL("%s", error);
    return spec;
}

struct policy_node *test_cache_node(struct test_cache *cache, size_t key)
{
    return &cache->items[key].nodes[atomic_load(&cache->items[key].current)];
}

static size_t test_cache_key(const struct test_cache *cache, const struct policy_node *node)
{
    return (size_t)((const char *)node - (const char *)cache->items) / sizeof *cache->items;
}

uint64_t test_cache_fingerprint(size_t key)
{
    return (uint64_t)key << 32 | (uint32_t)chance_mix(key);
}

static uint64_t fingerprint(void *cache, const struct policy_node *node)
{
    return test_cache_fingerprint(test_cache_key(cache, node));
}

static struct policy_node *find(void *context, uint64_t wanted)
{
    struct test_cache *cache = context;
    size_t key = wanted >> 32;
    return cache->items[key].resident ? test_cache_node(cache, key) : NULL;
}

static int64_t deadline(void *context, const struct policy_node *node)
{
    const struct test_cache *cache = context;
    return cache->items[test_cache_key(cache, node)].deadline;
}

static void retire(void *context, void *block)
{
    struct test_cache *cache = context;
    cache->retired = memory_resize(cache->retired, (cache->retired_count + 1) * sizeof block);
    cache->retired[cache->retired_count++] = block;
}

struct test_cache *test_cache_create(struct policy_spec spec, size_t keys, size_t capacity)
{
    struct test_cache *cache = memory_lines(sizeof *cache);
    struct policy_host host = {cache, &cache->clock, fingerprint, find, deadline, .retire = retire};
    cache->policy = policy_create(&spec, &host);
    CHECK(cache->policy);
    cache->thread = (struct policy_thread){.lfu_log_factor = 10, .lfu_decay_minutes = 1};
    cache->items = memory_zeroed(keys, sizeof *cache->items);
    cache->keys = keys;
    cache->capacity = capacity;
    for (size_t key = 0; key < keys; key++)
        cache->items[key].deadline = (int64_t)(chance_mix(key + 1) % 1000);
    return cache;
}

void test_cache_destroy(struct test_cache *cache)
{
    policy_destroy(cache->policy);
    while (cache->retired_count)
        free(cache->retired[--cache->retired_count]);
    memory_free(cache->retired);
    memory_free(cache->items);
    memory_free(cache);
}

static void note_departure(struct test_cache *cache, size_t key)
{
    CHECK(cache->items[key].resident);
    CHECK(!node_is_resident(test_cache_node(cache, key)));
    cache->items[key].resident = false;
    cache->resident--;
}

size_t test_cache_evict(struct test_cache *cache, const struct policy_arrival *arrival)
{
    struct policy_node *victim = policy_victim(cache->policy, arrival, &cache->thread);
    CHECK(victim);
    size_t key = test_cache_key(cache, victim);
    CHECK(victim == test_cache_node(cache, key));
    policy_evict(cache->policy, victim, arrival);
    note_departure(cache, key);
    return key;
}

bool test_cache_request(struct test_cache *cache, size_t key)
{
    struct policy_node *node = test_cache_node(cache, key);
    uint64_t print = test_cache_fingerprint(key);
    if (cache->items[key].resident) {
        if (policy_hit(cache->policy, node, print, &cache->thread) != POLICY_DONE)
            policy_promote(cache->policy, node, print, &cache->thread);
        return true;
    }
    struct policy_arrival arrival = policy_announce(cache->policy, print, &cache->thread);
    while (cache->resident >= cache->capacity)
        test_cache_evict(cache, &arrival);
    CHECK(policy_insert(cache->policy, node, &arrival, &cache->thread));
    cache->items[key].resident = true;
    cache->resident++;
    return false;
}

void test_cache_delete(struct test_cache *cache, size_t key)
{
    if (cache->items[key].resident) {
        policy_remove(cache->policy, test_cache_node(cache, key));
        note_departure(cache, key);
    }
}

void test_cache_move(struct test_cache *cache, size_t key)
{
    struct test_item *item = &cache->items[key];
    if (item->resident) {
        policy_replace(cache->policy, &item->nodes[item->current], &item->nodes[!item->current]);
        CHECK(!node_is_resident(&item->nodes[item->current]));
        item->current = !item->current;
    }
}

/* Turns each visited key's record off, so that a second visit shows. */
static void tick_off(void *context, struct policy_node *node)
{
    struct test_cache *cache = context;
    size_t key = test_cache_key(cache, node);
    CHECK(node == test_cache_node(cache, key) && node_is_resident(node));
    CHECK(cache->items[key].resident);
    cache->items[key].resident = false;
}

void test_cache_audit(struct test_cache *cache)
{
    CHECK_INT(policy_totals(cache->policy).resident, cache->resident);
    policy_walk(cache->policy, tick_off, cache);
    size_t resident = 0;
    for (size_t key = 0; key < cache->keys; key++) {
        CHECK(!cache->items[key].resident);
        cache->items[key].resident = node_is_resident(test_cache_node(cache, key));
        resident += cache->items[key].resident;
    }
    CHECK_INT(resident, cache->resident);
}
