/* Each thread keeps its own idea of the time. That must not show. */
#include <pthread.h>

#include "server/base/clock.h"
#include "server/store/control.h"
#include "server/store/database.h"
#include "server/store/store.h"
#include "server/store/txn.h"
#include "server/types/hash.h"
#include "tests/support/server.h"

enum {
    LIFETIME = 1000000
};

static struct key twins[2];

static void lock_twins(void)
{
    txn_want(&twins[0]);
    txn_want(&twins[1]);
    CHECK(txn_lock());
}

static void *expire_first_twin(void *unused)
{
    clock_shift(2 * LIFETIME);
    store_attach_thread();
    txn_begin_batch();
    txn_want(&twins[0]);
    CHECK(txn_lock() && !store_find(&twins[0], ACCESS_READ));
    txn_end();
    txn_end_batch();
    store_detach_thread();
    return unused;
}

static bool finds_neither_twin(void)
{
    return !store_find(&twins[0], ACCESS_READ) && !store_find(&twins[1], ACCESS_READ);
}

static void read_optimistically(void)
{
    txn_begin_optimistic();
    bool is_right = finds_neither_twin();
    CHECK(!txn_end_optimistic() || is_right);
}

static void read_with_locks(void)
{
    lock_twins();
    CHECK(finds_neither_twin());
    txn_end();
}

static void read_roaming(void)
{
    CHECK(txn_lock_and_roam() && finds_neither_twin());
    txn_end();
}

static void set_string(const struct key *key, int64_t deadline)
{
    CHECK(store_set_string(key, NULL, bytes_of("v"), deadline));
}

static void set_only_field(const struct key *key, int64_t deadline)
{
    struct hash *hash = hash_make_expiring(hash_create());
    hash_set(hash, bytes_of("f"), bytes_of("v"));
    hash_set_deadline(hash, bytes_of("f"), deadline);
    store_set_object(key, NULL, &hash->collection.object, NEVER_EXPIRES);
}

/* Two keys share a deadline. It passes during this thread's batch, and another removes one. */
static void check_twins_go_together(void (*set)(const struct key *, int64_t), void (*read)(void))
{
    store_attach_thread();
    store_open(&(struct store_options){.eviction_policy = policy_spec_random()}, 1);
    twins[0] = key_of(0, bytes_of("a"));
    twins[1] = key_of(0, bytes_of("b"));
    txn_begin_batch();
    lock_twins();
    for (size_t i = 0; i < COUNT_OF(twins); i++)
        set(&twins[i], clock_now() + LIFETIME);
    txn_end();

    pthread_t other;
    CHECK_INT(pthread_create(&other, NULL, expire_first_twin, NULL), 0);
    /* The other thread cannot detach while this one is in a read section, so it is joined later. */
    WAIT_UNTIL(!database_contains(&twins[0]));
    read();
    txn_end_batch();
    CHECK_INT(pthread_join(other, NULL), 0);
    store_close();
    store_detach_thread();
}

TEST_CASE(twins_go_together_with_no_lock, check_twins_go_together, set_string, read_optimistically)
TEST_CASE(twins_go_together_under_locks, check_twins_go_together, set_string, read_with_locks)
TEST_CASE(twins_go_together_for_a_roamer, check_twins_go_together, set_string, read_roaming)
TEST_CASE(twin_hashes_go_together, check_twins_go_together, set_only_field, read_optimistically)

TEST(time_moves_on_within_a_pipeline)
{
    struct link *link = link_open(server_start("--enable-debug-command yes"));
    link_queue(link, "SET k v PX 5");
    link_queue(link, "DEBUG SLEEP 0.02");
    link_queue(link, "GET k");
    CHECK_TEXT(link_receive(link), "OK");
    CHECK_TEXT(link_receive(link), "OK");
    CHECK_TEXT(link_receive(link), "(nil)");
}
