#include "server/clients/blocked.h"

#include <poll.h>
#include <sched.h>

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/clients/announcements.h"
#include "server/clients/tracking.h"
#include "server/replication/stream/propagation.h"
#include "server/stats/info.h"
#include "server/store/stripes.h"

/* A key that this thread's transaction has changed, and that someone may be waiting for. */
struct changed_key {
    struct changed_key *next;
    struct key key;
    char name[];
};

/* Waiters queue by the type that they wait for. Every change concerns those in this queue. */
#define ANY_TYPE NULL

static struct interests waiters;
static _Atomic int64_t blocked_count;
static _Atomic size_t timed_count, mover_count;
static _Atomic unsigned movers_by_stripe[STRIPE_COUNT];

static _Thread_local struct changed_key *first_changed, *last_changed;

static void count_waiter(const struct waiter *waiter, int change)
{
    if (waiter->wait.timeout)
        timed_count += (size_t)change;
    if (waiter->wait.writes_another_key) {
        movers_by_stripe[hash_stripe(waiter->interests[0].key.hash)] += (unsigned)change;
        mover_count += (size_t)change;
    }
}

void blocked_add(struct client *client, struct waiter *waiter)
{
    const struct wait *wait = &waiter->wait;
    client->waiter = waiter;
    client->is_waiting = true;
    bool ends = wait->timeout > 0 && wait->timeout < INT64_MAX / 2000;
    waiter->ends_at = ends ? clock_monotonic_microseconds() + wait->timeout * 1000 : 0;
    client->resume_at = waiter->ends_at;
    for (size_t i = 0; i < wait->key_count; i++) {
        struct key key = waiter->interests[i].key;
        interests_add(&waiters, &waiter->interests[i], client, &key,
                      wait->hears_of_loss ? ANY_TYPE : wait->type);
        waiter->bytes += sizeof *waiter->interests + interests_cost(key.name);
    }
    client->remembered_bytes += waiter->bytes;
    /* First, so that CLIENT UNBLOCK finds any client that INFO has counted. */
    client->wait_state = WAITING;
    count_waiter(waiter, +1);
    blocked_count++;
}

enum wait_state blocked_withdraw(struct client *client)
{
    struct waiter *waiter = client->waiter;
    for (size_t i = 0; i < waiter->wait.key_count; i++)
        interests_remove(&waiters, &waiter->interests[i]);
    count_waiter(waiter, -1);
    enum wait_state state = (enum wait_state)atomic_exchange(&client->wait_state, NOT_WAITING);
    if (state == WAITING)
        blocked_count--;
    return state;
}

void blocked_free_waiter(struct client *client)
{
    struct waiter *waiter = client->waiter;
    client->remembered_bytes -= waiter->bytes;
    buffer_release(&waiter->reply.buffer);
    if (waiter->wait.on_end)
        waiter->wait.on_end(waiter->wait.state);
    memory_free(waiter->wait.state);
    memory_free(waiter->call);
    memory_free(waiter);
    client->waiter = NULL;
    client->is_waiting = false;
    client->resume_at = 0;
}

void blocked_cancel(struct client *client)
{
    if (client->waiter) {
        blocked_withdraw(client);
        blocked_free_waiter(client);
    }
}

bool blocked_interrupt(struct client *client, enum wait_state ending)
{
    if (!outbox_end_wait(client, ending))
        return false;
    blocked_count--;
    client->wake(client);
    return true;
}

bool client_is_blocked(const struct client *client)
{
    int state = client->wait_state;
    return state == WAITING || state == BEING_SERVED;
}

size_t blocked_timed_client_count(void)
{
    return timed_count;
}

size_t blocked_client_count(void)
{
    /* A wait may be interrupted just before it is counted. */
    int64_t count = blocked_count;
    return count > 0 ? (size_t)count : 0;
}

void blocked_key_changed(const struct key *key)
{
    if (LIKELY(!interests_are_possible(&waiters, key)))
        return;
    if (last_changed && last_changed->key.db == key->db &&
        bytes_equal(last_changed->key.name, key->name))
        return;

    struct changed_key *changed = memory_alloc(sizeof *changed + key->name.length);
    memcpy(changed->name, key->name.data, key->name.length);
    changed->key = (struct key){{changed->name, key->name.length}, key->hash, key->db};
    changed->next = NULL;
    *(last_changed ? &last_changed->next : &first_changed) = changed;
    last_changed = changed;
}

static bool note_change(void *context, struct interest *interest)
{
    (void)context;
    blocked_key_changed(&interest->key);
    return false;
}

void blocked_database_changed(unsigned db)
{
    interests_in_database(&waiters, db, note_change, NULL);
}

/* Another thread may be serving the client from another key. That is brief, and never waits. */
static bool claim(struct client *client)
{
    for (;; sched_yield()) {
        if (outbox_end_wait(client, BEING_SERVED))
            return true;
        if (!client_is_blocked(client))
            return false;
    }
}

/* Its own worker may be too busy to have noticed, and what it was given would be lost. */
static bool has_given_up(const struct client *client)
{
    int64_t ends_at = client->waiter->ends_at;
    struct pollfd peer = {client->socket, POLLRDHUP, 0};
    return client->is_killed || (ends_at && clock_monotonic_microseconds() >= ends_at) ||
           poll(&peer, 1, 0) > 0;
}

static const struct object_type *type_of(const struct item *item)
{
    return item && !item_is_string(item) ? item_object(item)->type : NULL;
}

/* Changes during the wait have used up the entries that the request made. */
static void track_again(const struct client *client)
{
    const struct waiter *waiter = client->waiter;
    for (size_t i = 0; i < waiter->wait.key_count; i++)
        tracking_note_read(client, &waiter->interests[i].key);
}

/* Returns whether the client's wait is over, by this or otherwise. */
static bool try_to_serve(struct client *client, const struct key *key, struct item *item)
{
    struct waiter *waiter = client->waiter;
    const struct wait *wait = &waiter->wait;
    if (item && wait->has_news && !wait->has_news(waiter->call, key, item, wait->state))
        return false;
    if (has_given_up(client) || !claim(client))
        return true;

    uint64_t began_at = clock_ticks();
    bool is_served = wait->serve(waiter->call, key, item, wait->state);
    uint64_t now = clock_ticks();
    waiter->ticks += now > began_at ? now - began_at : 0;
    if (is_served)
        waiter->on_served(waiter);
    if (is_served && waiter->is_tracked)
        track_again(client);
    /* Once woken, the client may act on what it got. The news of how it came must be out first. */
    propagation_commit();
    unit_deliver();
    client->wait_state = is_served ? SERVED : WAITING;
    blocked_count -= is_served;
    /* Its owner may have had to leave the outbox alone meanwhile. */
    if (is_served || client->outbox_is_filled)
        client->wake(client);
    return is_served;
}

static bool offer(void *context, struct interest *interest)
{
    (void)context;
    const struct wait *wait = &interest->client->waiter->wait;
    struct item *item = store_find(&interest->key, ACCESS_PEEK);
    if (type_of(item) != wait->type)
        item = NULL;
    if (!item && !wait->hears_of_loss)
        return false;
    if (try_to_serve(interest->client, &interest->key, item))
        interests_dequeue(&waiters, interest);
    return true;
}

static void serve_from(const struct key *key)
{
    const struct object_type *type = type_of(store_find(key, ACCESS_PEEK));
    if (type)
        interests_in_key(&waiters, key, type, offer, NULL);
    interests_in_key(&waiters, key, ANY_TYPE, offer, NULL);
}

void blocked_serve(void)
{
    while (UNLIKELY(first_changed)) {
        struct changed_key *changed = first_changed;
        first_changed = changed->next;
        if (!first_changed)
            last_changed = NULL;
        serve_from(&changed->key);
        memory_free(changed);
    }
}

bool blocked_needs_roaming(void)
{
    if (LIKELY(RELAXED_LOAD(mover_count) == 0) || stripes_are_roaming())
        return false;
    const uint16_t *held;
    for (size_t i = stripes_held(&held); i-- > 0;)
        if (movers_by_stripe[held[i]])
            return true;
    return false;
}

static void write_awaited_keys(struct info *info)
{
    info_gauge(info, "total_blocking_keys", "Keys that blocked clients wait for.",
               (int64_t)waiters.key_count);
    info_gauge(info, "total_blocking_keys_on_nokey",
               "Keys whose deletion would wake a blocked client.", (int64_t)waiters.kindless_count);
}
INFO_FIELDS(INFO_CLIENTS, write_awaited_keys)
