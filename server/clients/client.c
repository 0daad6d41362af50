#include "server/clients/client.h"

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/types/dict.h"

static struct {
    pthread_rwlock_t lock;
    TAILQ_HEAD(, client) list;
    struct dict by_id;
    uint64_t last_id;
    _Atomic size_t count, departing;
} clients = {.lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
             .list = TAILQ_HEAD_INITIALIZER(clients.list)};

static struct bytes id_bytes(const uint64_t *id)
{
    return (struct bytes){(const char *)id, sizeof *id};
}

void client_register(struct client *client)
{
    pthread_mutex_init(&client->lock, NULL);
    client->active_at = client->created_at = clock_unix_microseconds() / 1000;
    client->queued_commands = -1;

    pthread_rwlock_wrlock(&clients.lock);
    client->id = ++clients.last_id;
    TAILQ_INSERT_TAIL(&clients.list, client, link);
    *(void **)dict_payload(dict_put(&clients.by_id, id_bytes(&client->id), sizeof(void *), NULL)) =
        client;
    clients.count++;
    /* Once the list is unlocked, the client may be killed and freed at any moment. */
    client->wake(client);
    pthread_rwlock_unlock(&clients.lock);
}

void client_unregister(struct client *client)
{
    pthread_rwlock_wrlock(&clients.lock);
    TAILQ_REMOVE(&clients.list, client, link);
    dict_remove(&clients.by_id, id_bytes(&client->id));
    clients.count--;
    clients.departing -= client_has_departed(client);
    pthread_rwlock_unlock(&clients.lock);

    for (int label = 0; label < LABEL_COUNT; label++)
        memory_free(client->labels[label]);
    buffer_release(&client->outbox);
    buffer_release(&client->reply.buffer);
    pthread_mutex_destroy(&client->lock);
}

bool client_may_time_out(const struct client *client)
{
    return !client->is_waiting &&
           !client_is(client, CLIENT_SUBSCRIBED | CLIENT_MONITORS | CLIENT_IS_REPLICA);
}

bool client_only_listens(const struct client *client)
{
    return client_is(client, CLIENT_SUBSCRIBED) && !client->reply.is_resp3;
}

void client_set_mode(struct client *client, uint32_t modes, bool is_on)
{
    uint32_t old = RELAXED_LOAD(client->modes);
    RELAXED_STORE(client->modes, is_on ? old | modes : old & ~modes);
}

void client_set_label(struct client *client, enum client_label label, struct bytes text)
{
    char *copy = text.length ? memory_duplicate(text) : NULL;
    pthread_mutex_lock(&client->lock);
    memory_free(client->labels[label]);
    client->labels[label] = copy;
    pthread_mutex_unlock(&client->lock);
}

static void depart(struct client *client, enum departure departure)
{
    if (!atomic_fetch_or(&client->departures, departure))
        clients.departing++;
}

void client_set_departing(struct client *client, bool is_departing)
{
    if (is_departing)
        depart(client, DEPARTURE_LAST_REPLY);
    else if (atomic_fetch_and(&client->departures, DEPARTURE_KILLED) == DEPARTURE_LAST_REPLY)
        clients.departing--;
}

void client_kill(struct client *client)
{
    client->is_killed = true;
    depart(client, DEPARTURE_KILLED);
    client->wake(client);
}

void clients_each(void (*visit)(void *context, struct client *), void *context)
{
    pthread_rwlock_rdlock(&clients.lock);
    struct client *client;
    TAILQ_FOREACH (client, &clients.list, link)
        visit(context, client);
    pthread_rwlock_unlock(&clients.lock);
}

static bool visit_one(uint64_t id, bool may_have_departed,
                      void (*visit)(void *context, struct client *), void *context)
{
    pthread_rwlock_rdlock(&clients.lock);
    const struct dict_entry *entry = dict_find(&clients.by_id, id_bytes(&id));
    struct client *client = entry ? *(void **)dict_payload(entry) : NULL;
    bool exists = client && (may_have_departed || !client_has_departed(client));
    if (exists && visit)
        visit(context, client);
    pthread_rwlock_unlock(&clients.lock);
    return exists;
}

bool clients_visit(uint64_t id, void (*visit)(void *context, struct client *), void *context)
{
    return visit_one(id, true, visit, context);
}

bool clients_visit_present(uint64_t id, void (*visit)(void *context, struct client *),
                           void *context)
{
    return visit_one(id, false, visit, context);
}

static void wake(void *context, struct client *client)
{
    (void)context;
    client->wake(client);
}

void client_wake_by_id(uint64_t id)
{
    clients_visit(id, wake, NULL);
}

void clients_wake_all(void)
{
    clients_each(wake, NULL);
}

size_t clients_count(void)
{
    return clients.count;
}

bool clients_are_departing(void)
{
    return clients.departing;
}

struct tally {
    bool (*matches)(const struct client *);
    size_t count;
};

static void count_if_present(void *context, struct client *client)
{
    struct tally *tally = context;
    tally->count += !client_has_departed(client) && (!tally->matches || tally->matches(client));
}

size_t clients_count_present(bool (*matches)(const struct client *))
{
    struct tally tally = {matches, 0};
    clients_each(count_if_present, &tally);
    return tally.count;
}
