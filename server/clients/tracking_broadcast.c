#include "server/clients/tracking_broadcast.h"

#include "server/base/memory.h"
#include "server/clients/cost.h"
#include "server/clients/tracking_invalidation.h"
#include "server/stats/info.h"
#include "server/types/dict.h"

/* Beyond this, as in a long script, changes are announced one by one and meet the output limits. */
enum {
    MOST_GATHERED = 16384
};

struct prefix {
    LIST_HEAD(, listener) listeners;
};

struct listener {
    LIST_ENTRY(listener) link;
    struct listener *next_of_client;
    struct prefix *prefix;
    const struct client *client;
};

static struct dict prefixes; /* guarded by the lock on announcements */
static _Atomic size_t prefix_count;

/* Each name's payload is its writer's id, or 0 unless one client made all of its changes. */
static _Thread_local struct dict changes;

static struct bytes text_of(const struct prefix *prefix)
{
    return dict_key(dict_entry_of(prefix));
}

static size_t cost_of(struct bytes prefix)
{
    return memory_size_class(sizeof(struct listener)) + cost_in_dict(prefix, sizeof(struct prefix));
}

bool prefixes_overlap(struct bytes a, struct bytes b)
{
    return bytes_begin_with(a, b) || bytes_begin_with(b, a);
}

void broadcast_add_prefix(struct client *client, struct bytes prefix)
{
    struct listener **end = &client->prefixes;
    for (; *end; end = &(*end)->next_of_client)
        if (bytes_equal(text_of((*end)->prefix), prefix))
            return;

    struct listener *listener = *end = memory_zeroed(1, sizeof *listener);
    listener->client = client;
    client->remembered_bytes += cost_of(prefix);
    announcements_lock();
    listener->prefix = dict_payload(dict_put(&prefixes, prefix, sizeof(struct prefix), NULL));
    LIST_INSERT_HEAD(&listener->prefix->listeners, listener, link);
    prefix_count = prefixes.count;
    announcements_unlock();
}

void broadcast_remove_prefixes(struct client *client)
{
    for (struct listener *listener; (listener = client->prefixes);) {
        client->prefixes = listener->next_of_client;
        client->remembered_bytes -= cost_of(text_of(listener->prefix));
        announcements_lock();
        LIST_REMOVE(listener, link);
        if (LIST_EMPTY(&listener->prefix->listeners))
            dict_remove(&prefixes, text_of(listener->prefix));
        prefix_count = prefixes.count;
        announcements_unlock();
        memory_free(listener);
    }
}

struct bytes broadcast_find_overlap(const struct client *client, struct bytes prefix)
{
    for (const struct listener *own = client->prefixes; own; own = own->next_of_client)
        if (prefixes_overlap(text_of(own->prefix), prefix))
            return text_of(own->prefix);
    return (struct bytes){0};
}

void broadcast_reply_prefixes(const struct client *client, struct reply *reply)
{
    size_t mark = reply_mark(reply), count = 0;
    for (const struct listener *own = client->prefixes; own; own = own->next_of_client, count++)
        reply_bulk(reply, text_of(own->prefix));
    reply_header_at(reply, mark, reply_array, count);
}

static void route_change(const struct announcement *change, struct delivery *delivery)
{
    struct invalidation invalidation = {&change->subject, 1};
    struct push push = invalidation_push(&invalidation);
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(&prefixes, &iterator));) {
        if (!bytes_begin_with(change->subject, dict_key(entry)))
            continue;
        const struct prefix *prefix = dict_payload(entry);
        const struct listener *listener;
        LIST_FOREACH (listener, &prefix->listeners, link)
            if (listener->client->id != change->number ||
                !client_is(listener->client, CLIENT_NOLOOP))
                invalidation_broadcast(listener->client->id, &push, delivery);
    }
    push_release(&push);
}

void broadcast_note_change(const struct key *key, uint64_t writer)
{
    if (!prefix_count)
        return;
    if (changes.count == MOST_GATHERED) {
        announce_of_key(key, &(struct announcement){route_change, key->name, .number = writer});
        return;
    }
    bool is_new;
    uint64_t *noted = dict_payload(dict_put(&changes, key->name, sizeof writer, &is_new));
    *noted = is_new || *noted == writer ? writer : 0;
}

/* The changed names with the prefix, but for those that only `ignored_writer` changed. */
static struct invalidation select_changes(const struct prefix *prefix, uint64_t ignored_writer,
                                          struct bytes *names)
{
    size_t count = 0;
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(&changes, &iterator));)
        if (bytes_begin_with(dict_key(entry), text_of(prefix)) &&
            !(ignored_writer && *(uint64_t *)dict_payload(entry) == ignored_writer))
            names[count++] = dict_key(entry);
    return (struct invalidation){names, count};
}

static void send_others_changes(const struct listener *listener, struct bytes *names)
{
    struct invalidation invalidation =
        select_changes(listener->prefix, listener->client->id, names);
    struct push push = invalidation_push(&invalidation);
    if (invalidation.count)
        invalidation_broadcast(listener->client->id, &push, NULL);
    push_release(&push);
}

/* `names` has room for every change twice over. */
static void send_to_listeners(const struct prefix *prefix, struct bytes *names)
{
    struct invalidation invalidation = select_changes(prefix, 0, names);
    if (invalidation.count == 0)
        return;
    struct push push = invalidation_push(&invalidation);
    const struct listener *listener;
    LIST_FOREACH (listener, &prefix->listeners, link) {
        if (client_is(listener->client, CLIENT_NOLOOP))
            send_others_changes(listener, names + invalidation.count);
        else
            invalidation_broadcast(listener->client->id, &push, NULL);
    }
    push_release(&push);
}

void broadcast_send_changes(void)
{
    if (LIKELY(changes.count == 0) || unit_client())
        return;
    struct bytes *names = memory_alloc(2 * changes.count * sizeof *names);
    struct dict_iterator iterator = {0};
    announcements_lock();
    for (const struct dict_entry *entry; (entry = dict_next(&prefixes, &iterator));)
        send_to_listeners(dict_payload(entry), names);
    announcements_unlock();
    memory_free(names);
    dict_clear(&changes);
}

static void write_prefixes(struct info *info)
{
    info_gauge(info, "tracking_total_prefixes", "Prefixes that clients track by broadcast.",
               (int64_t)prefix_count);
}
INFO_FIELDS(INFO_STATS, write_prefixes)
