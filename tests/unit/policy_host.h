/* A small cache for testing policies. It keeps its own record of who is resident, to check theirs.
 */
#pragma once

#include "policies/policy.h"

struct test_item {
    struct policy_node nodes[2]; /* one is spare, for policy_replace() */
    _Atomic int current;
    bool resident;
    int64_t deadline;
};

struct test_cache {
    struct policy_clock clock;
    struct policy *policy;
    struct policy_thread thread;
    struct test_item *items;
    size_t keys, resident, capacity;
    void **retired;
    size_t retired_count;
};

/* The named policies, then lfu, random and ttl. */
bool test_cache_spec_at(size_t index, struct policy_spec *spec);
struct policy_spec test_cache_spec(const char *name);

/* The policy is not told the capacity, as under a byte limit, until policy_set_capacity(). */
struct test_cache *test_cache_create(struct policy_spec spec, size_t keys, size_t capacity);
void test_cache_destroy(struct test_cache *cache);

struct policy_node *test_cache_node(struct test_cache *cache, size_t key);
uint64_t test_cache_fingerprint(size_t key);

/* Returns true for a hit. A miss inserts the key. */
bool test_cache_request(struct test_cache *cache, size_t key);
/* Returns the victim's key. */
size_t test_cache_evict(struct test_cache *cache, const struct policy_arrival *arrival);
void test_cache_delete(struct test_cache *cache, size_t key);
void test_cache_move(struct test_cache *cache, size_t key);
/* Fails unless the policy holds each resident key once, and nothing else. */
void test_cache_audit(struct test_cache *cache);
