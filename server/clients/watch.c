#include "server/clients/watch.h"

#include "server/base/memory.h"
#include "server/clients/interests.h"
#include "server/store/database.h"
#include "server/store/store.h"
#include "server/store/txn.h"

struct watch {
    struct interest interest;
    LIST_ENTRY(watch) link;
};

static struct interests watchers;

struct search {
    const struct client *client;
    bool found;
};

static bool look_for_client(void *context, struct interest *interest)
{
    struct search *search = context;
    search->found = interest->client == search->client;
    return !search->found;
}

void watch_add(struct client *client, const struct key *key)
{
    /* A key that has expired already must go now, or its removal would count as a change. */
    store_find(key, ACCESS_PEEK);

    struct search search = {client, false};
    if (!LIST_EMPTY(&client->watches))
        interests_in_key(&watchers, key, look_for_client, &search);
    if (search.found)
        return;
    struct watch *watch = memory_alloc(sizeof *watch);
    interests_add(&watchers, &watch->interest, client, key);
    LIST_INSERT_HEAD(&client->watches, watch, link);
}

void watch_clear(struct client *client)
{
    for (struct watch *watch = LIST_FIRST(&client->watches), *next; watch; watch = next) {
        next = LIST_NEXT(watch, link);
        interests_remove(&watchers, &watch->interest);
        memory_free(watch);
    }
    LIST_INIT(&client->watches);
    RELAXED_STORE(client->watched_key_changed, false);
}

void watch_want_keys(const struct client *client)
{
    const struct watch *watch;
    LIST_FOREACH (watch, &client->watches, link)
        txn_want(&watch->interest.key);
}

bool watch_is_intact(struct client *client)
{
    /* Looking removes a key that has expired unnoticed, and that is a change. */
    const struct watch *watch;
    LIST_FOREACH (watch, &client->watches, link)
        store_find(&watch->interest.key, ACCESS_PEEK);
    return !client->watched_key_changed;
}

static bool spoil(void *context, struct interest *interest)
{
    (void)context;
    interest->client->watched_key_changed = true;
    return true;
}

void watch_key_changed(const struct key *key)
{
    if (UNLIKELY(interests_are_possible(&watchers, key)))
        interests_in_key(&watchers, key, spoil, NULL);
}

static bool spoil_if_present(void *source_db, struct interest *interest)
{
    struct key incoming = {interest->key.name, interest->key.hash, *(unsigned *)source_db};
    if (database_contains(&interest->key) || database_contains(&incoming))
        spoil(NULL, interest);
    return true;
}

void watch_database_changing(unsigned db, unsigned source)
{
    interests_in_database(&watchers, db, spoil_if_present, &source);
}
