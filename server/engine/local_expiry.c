#include "server/engine/local_expiry.h"

#include <pthread.h>

#include "server/base/clock.h"
#include "server/clients/tracking_broadcast.h"
#include "server/stats/info.h"
#include "server/store/stripes.h"
#include "server/store/suspension.h"
#include "server/store/txn.h"
#include "server/types/deadlines.h"

enum {
    MICROSECONDS_PER_TICK = 25 * 1000
};

/* Each member is a database's number and a key's name. Its deadline may be out of date. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct deadlines noted = {.earliest = NO_DEADLINE};
static struct object owner;

static void note_key(void *call, size_t index, unsigned flags)
{
    struct key key = call_key(call, index);
    const struct item *item = flags & KEY_RO ? NULL : store_find(&key, ACCESS_PEEK);
    if (!item || item_expiry(item) == NEVER_EXPIRES)
        return;
    struct buffer member = {0};
    buffer_append(&member, (struct bytes){(const char *)&key.db, sizeof key.db});
    buffer_append(&member, key.name);
    pthread_mutex_lock(&lock);
    if (!member.failed && item_expiry(item) <= LATEST_DEADLINE)
        deadlines_set(&noted, &owner, buffer_bytes(&member), item_expiry(item));
    pthread_mutex_unlock(&lock);
    buffer_release(&member);
}

void local_expiry_note(const struct call *call)
{
    command_each_key(call->command, call->argc, call->argv, note_key, (void *)call);
}

/* Returns its deadline, or NO_DEADLINE if none is due. */
static int64_t take_due(struct buffer *member)
{
    member->length = 0;
    pthread_mutex_lock(&lock);
    int64_t deadline = noted.earliest < clock_now() ? noted.earliest : NO_DEADLINE;
    if (deadline != NO_DEADLINE) {
        struct zset_iterator iterator = zset_iterate(noted.order, (struct range){0, 1}, false);
        struct element first;
        zset_next(&iterator, &first);
        buffer_append(member, first.member);
        deadlines_remove(&noted, &owner, buffer_bytes(member));
    }
    pthread_mutex_unlock(&lock);
    return member->failed ? NO_DEADLINE : deadline;
}

static void expire(struct bytes member, int64_t deadline)
{
    unsigned db;
    memcpy(&db, member.data, sizeof db);
    struct key key = key_of(db, bytes_after(member, sizeof db));
    /* Roaming waits for a script, whose keys must not expire under it. */
    if (txn_lock_and_roam()) {
        store_expire_hidden(&key, deadline);
        txn_end();
    }
}

void local_expiry_tick(void)
{
    struct buffer member = {0};
    int64_t ends_at = clock_monotonic_microseconds() + MICROSECONDS_PER_TICK, deadline;
    txn_begin_batch();
    while (!store_upkeep_is_held_back() && !stripes_are_stuck() &&
           clock_monotonic_microseconds() < ends_at &&
           (deadline = take_due(&member)) != NO_DEADLINE)
        expire(buffer_bytes(&member), deadline);
    txn_end_batch();
    broadcast_send_changes();
    buffer_release(&member);
}

static void write_noted(struct info *info)
{
    pthread_mutex_lock(&lock);
    size_t count = noted.order ? collection_count(&noted.order->collection) : 0;
    pthread_mutex_unlock(&lock);
    info_gauge(info, "slave_expires_tracked_keys",
               "Keys that this replica's own clients have given a TTL.", (int64_t)count);
}
INFO_FIELDS(INFO_STATS, write_noted)
