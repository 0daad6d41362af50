/* What one thread's upkeep leaves for another's. */
#include <pthread.h>

#include "server/base/clock.h"
#include "server/store/alarms.h"
#include "server/store/compaction.h"
#include "server/store/control.h"
#include "server/store/observer.h"
#include "server/store/store.h"
#include "server/store/sweep.h"
#include "server/store/txn.h"
#include "tests/support/test.h"

enum {
    KEYS = 5000
};

static void *finish_the_pass(void *unused)
{
    store_attach_thread();
    while (store_upkeep(1000))
        continue;
    store_detach_thread();
    return unused;
}

static void begin_with_keys(int64_t expires_at)
{
    store_attach_thread();
    store_open(&(struct store_options){.maxmemory_policy = MAXMEMORY_ALLKEYS_RANDOM}, 1);
    txn_begin_batch();
    for (uint32_t number = 0; number < KEYS; number++) {
        struct key key = key_of(number % 100, (struct bytes){(char *)&number, sizeof number});
        txn_want(&key);
        CHECK(txn_lock() && store_set_string(&key, NULL, key.name, expires_at));
        txn_end();
    }
}

TEST(a_pass_ends_though_a_thread_leaves_it_halfway)
{
    begin_with_keys(NEVER_EXPIRES);
    compaction_force();
    CHECK(compaction_step());
    txn_end_batch();

    pthread_t other;
    CHECK_INT(pthread_create(&other, NULL, finish_the_pass, NULL), 0);
    CHECK_INT(pthread_join(other, NULL), 0);
    CHECK(!compaction_is_running());
    store_close();
    store_detach_thread();
}

static int expired_under_alarm;

static void note_alarm(const struct key *key, enum key_event event)
{
    (void)key;
    expired_under_alarm += event == KEY_EXPIRED && alarm_of_store() < clock_now();
}

/* A thread that heard no alarm would evict live keys instead. */
TEST(the_alarm_rings_until_the_last_expired_key_has_gone)
{
    begin_with_keys(1);
    store_observer = note_alarm;
    while (sweep_expired())
        continue;
    CHECK_INT(expired_under_alarm, KEYS);
    CHECK_INT(alarm_of_store(), NO_ALARM);
    txn_end_batch();
    store_close();
    store_detach_thread();
}
