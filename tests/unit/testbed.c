#include "tests/unit/testbed.h"

#include <pthread.h>

#include "server/store/txn.h"
#include "tests/support/test.h"
#include "tests/unit/policy_host.h"

void testbed_open(const char *policy, size_t maxmemory, size_t maxkeys, unsigned shards)
{
    bool is_lfu = strcmp(policy, "lfu") == 0;
    store_attach_thread();
    store_open(&(struct store_options){maxmemory, maxkeys,
                                       is_lfu ? MAXMEMORY_ALLKEYS_LFU : MAXMEMORY_ALLKEYS_LRU,
                                       .eviction_policy = test_cache_spec(is_lfu ? "lru" : policy)},
               shards);
}

void testbed_close(void)
{
    store_close();
    store_detach_thread();
}

struct job {
    void (*run)(void *context);
    void *context;
};

static void *run_attached(void *pointer)
{
    const struct job *job = pointer;
    store_attach_thread();
    job->run(job->context);
    store_detach_thread();
    return NULL;
}

void testbed_on_thread(void (*run)(void *context), void *context)
{
    pthread_t thread;
    struct job job = {run, context};
    CHECK_INT(pthread_create(&thread, NULL, run_attached, &job), 0);
    CHECK_INT(pthread_join(thread, NULL), 0);
}

struct key testbed_key(uint32_t number)
{
    static _Thread_local uint32_t name;
    name = number;
    return key_of(0, (struct bytes){(const char *)&name, sizeof name});
}

static struct item *begin_on(const struct key *key, enum access access)
{
    txn_begin_batch();
    txn_want(key);
    CHECK(txn_lock());
    return store_find(key, access);
}

static void finish(void)
{
    txn_end();
    txn_end_batch();
}

void testbed_set_key(struct key key, size_t length, int64_t expires_at)
{
    static const char zeros[1 << 20];
    CHECK(length <= sizeof zeros);
    CHECK(store_set_string(&key, begin_on(&key, ACCESS_WRITE), (struct bytes){zeros, length},
                           expires_at));
    finish();
}

bool testbed_find_key(struct key key, enum access access)
{
    bool found = begin_on(&key, access);
    finish();
    return found;
}

bool testbed_take_key(struct key key, enum access access)
{
    struct item *item = begin_on(&key, access);
    if (item)
        store_delete(&key, item);
    finish();
    return item;
}

void testbed_set(uint32_t number, size_t length, int64_t expires_at)
{
    testbed_set_key(testbed_key(number), length, expires_at);
}

bool testbed_find(uint32_t number, enum access access)
{
    return testbed_find_key(testbed_key(number), access);
}

size_t testbed_count(uint32_t first, uint32_t end)
{
    size_t count = 0;
    for (uint32_t number = first; number < end; number++)
        count += testbed_find(number, ACCESS_PEEK);
    return count;
}
