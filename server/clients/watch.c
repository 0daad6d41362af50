#include "server/clients/watch.h"

#include "server/clients/cost.h"
#include "server/clients/interests.h"
#include "server/stats/info.h"
#include "server/store/database.h"
#include "server/store/store.h"
#include "server/store/txn.h"

/* A client's own. */
struct watches {
    struct dict by_queue; /* each interest, by the address of its queue: one for a key */
    size_t bytes;
};

static struct interests watchers;
static _Atomic int64_t client_count;

static struct interest **interest_in(const struct dict_entry *entry)
{
    return dict_payload(entry);
}

static struct interest *next_watch(const struct client *client, struct dict_iterator *iterator)
{
    const struct dict_entry *entry =
        client->watches ? dict_next(&client->watches->by_queue, iterator) : NULL;
    return entry ? *interest_in(entry) : NULL;
}

static void forget(struct interest *watch)
{
    interests_remove(&watchers, watch);
    memory_free(watch);
}

void watch_add(struct client *client, const struct key *key)
{
    /* A key that has expired already must go now, or its removal would count as a change. */
    store_find(key, ACCESS_PEEK);

    if (!client->watches) {
        client->watches = memory_zeroed(1, sizeof *client->watches);
        client_count++;
    }
    struct interest *watch = memory_alloc(sizeof *watch);
    interests_add(&watchers, watch, client, key, NULL);

    bool is_new;
    uintptr_t queue = (uintptr_t)watch->queue;
    struct bytes address = {(const char *)&queue, sizeof queue};
    struct dict_entry *entry =
        dict_put(&client->watches->by_queue, address, sizeof(struct interest *), &is_new);
    if (!is_new) {
        forget(watch);
        return;
    }
    *interest_in(entry) = watch;
    RELAXED_ADD(client->watch_count, 1);
    size_t cost = memory_size_class(sizeof *watch) + interests_cost(key->name) +
                  cost_in_dict(address, sizeof(struct interest *));
    client->watches->bytes += cost;
    client->remembered_bytes += cost;
}

void watch_clear(struct client *client)
{
    if (!client->watches)
        return;
    struct dict_iterator iterator = {0};
    for (struct interest *watch; (watch = next_watch(client, &iterator));)
        forget(watch);
    client->remembered_bytes -= client->watches->bytes;
    dict_clear(&client->watches->by_queue);
    memory_free(client->watches);
    client->watches = NULL;
    client_count--;
    RELAXED_STORE(client->watch_count, 0);
    RELAXED_STORE(client->watched_key_changed, false);
}

void watch_want_keys(const struct client *client)
{
    struct dict_iterator iterator = {0};
    for (const struct interest *watch; (watch = next_watch(client, &iterator));)
        txn_want(&watch->key);
}

bool watch_is_intact(struct client *client)
{
    /* Looking removes a key that has expired unnoticed, and that is a change. */
    struct dict_iterator iterator = {0};
    for (const struct interest *watch; (watch = next_watch(client, &iterator));)
        store_find(&watch->key, ACCESS_PEEK);
    return !client->watched_key_changed;
}

/* One change is all that a watcher needs to hear of. */
static bool spoil(void *context, struct interest *interest)
{
    (void)context;
    interest->client->watched_key_changed = true;
    interests_dequeue(&watchers, interest);
    return true;
}

void watch_key_changed(const struct key *key)
{
    if (UNLIKELY(interests_are_possible(&watchers, key)))
        interests_in_key(&watchers, key, NULL, spoil, NULL);
}

static bool spoil_if_present(void *source_db, struct interest *interest)
{
    struct key incoming = {interest->key.name, interest->key.hash, *(unsigned *)source_db};
    return (database_contains(&interest->key) || database_contains(&incoming)) &&
           spoil(NULL, interest);
}

void watch_database_changing(unsigned db, unsigned source)
{
    interests_in_database(&watchers, db, spoil_if_present, &source);
}

static bool is_watching(const struct client *client)
{
    return client->watch_count > 0;
}

static void write_watches(struct info *info)
{
    info_gauge(info, "watching_clients", "Clients that WATCH a key.",
               clients_are_departing() ? (int64_t)clients_count_present(is_watching)
                                       : client_count);
    info_gauge(info, "total_watched_keys", "Keys under WATCH.", (int64_t)watchers.key_count);
}
INFO_FIELDS(INFO_CLIENTS, write_watches)
