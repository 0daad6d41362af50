#include "server/clients/subscriptions.h"

#include "protocol/glob.h"
#include "server/base/memory.h"
#include "server/clients/cost.h"
#include "server/stats/info.h"
#include "server/types/dict.h"

struct subscription {
    TAILQ_ENTRY(subscription) link;
    struct client *client;
    struct topic *topic;
};

struct topic {
    TAILQ_HEAD(, subscription) subscribers;
    size_t count;
};

/* A client's own, by name. */
struct subscriptions {
    struct dict by_kind[TOPIC_KIND_COUNT];
};

static struct dict topics[TOPIC_KIND_COUNT];
static _Atomic size_t topic_counts[TOPIC_KIND_COUNT];
static _Atomic int64_t subscriber_count;

static size_t cost_of(struct bytes name)
{
    return cost_in_dict(name, sizeof(struct subscription)) +
           cost_in_dict(name, sizeof(struct topic));
}

static void set_subscribed(struct client *client, bool is_subscribed)
{
    subscriber_count += is_subscribed - client_is(client, CLIENT_SUBSCRIBED);
    client_set_mode(client, CLIENT_SUBSCRIBED, is_subscribed);
}

void subscriptions_add(struct client *client, enum topic_kind kind, struct bytes name)
{
    unit_catch_up(client);
    if (!client->subscriptions)
        client->subscriptions = memory_zeroed(1, sizeof *client->subscriptions);
    bool is_new;
    struct subscription *subscription = dict_payload(
        dict_put(&client->subscriptions->by_kind[kind], name, sizeof *subscription, &is_new));
    if (!is_new)
        return;
    client->subscription_counts[kind]++;
    client->remembered_bytes += cost_of(name);
    set_subscribed(client, true);

    announcements_lock();
    struct topic *topic = dict_payload(dict_put(&topics[kind], name, sizeof *topic, &is_new));
    if (is_new)
        TAILQ_INIT(&topic->subscribers);
    *subscription = (struct subscription){.client = client, .topic = topic};
    TAILQ_INSERT_TAIL(&topic->subscribers, subscription, link);
    topic->count++;
    topic_counts[kind] = topics[kind].count;
    announcements_unlock();
}

static void leave(struct client *client, enum topic_kind kind, const struct dict_entry *entry)
{
    struct subscription *subscription = dict_payload(entry);
    unit_catch_up(client);
    announcements_lock();
    TAILQ_REMOVE(&subscription->topic->subscribers, subscription, link);
    if (--subscription->topic->count == 0)
        dict_remove(&topics[kind], dict_key(entry));
    topic_counts[kind] = topics[kind].count;
    announcements_unlock();

    _Atomic size_t *counts = client->subscription_counts;
    counts[kind]--;
    client->remembered_bytes -= cost_of(dict_key(entry));
    set_subscribed(client, counts[TOPIC_CHANNEL] || counts[TOPIC_PATTERN] || counts[TOPIC_SHARD]);
}

void subscriptions_remove(struct client *client, enum topic_kind kind, struct bytes name)
{
    struct dict *own = client->subscriptions ? &client->subscriptions->by_kind[kind] : NULL;
    const struct dict_entry *entry = own ? dict_find(own, name) : NULL;
    if (entry) {
        leave(client, kind, entry);
        dict_remove(own, name);
    }
}

void subscriptions_remove_all(struct client *client, enum topic_kind kind,
                              void (*visit)(void *context, struct bytes name), void *context)
{
    if (!client->subscriptions)
        return;
    struct dict *own = &client->subscriptions->by_kind[kind];
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(own, &iterator));) {
        leave(client, kind, entry);
        if (visit)
            visit(context, dict_key(entry));
    }
    dict_clear(own);
}

void subscriptions_clear(struct client *client)
{
    for (enum topic_kind kind = 0; kind < TOPIC_KIND_COUNT; kind++)
        subscriptions_remove_all(client, kind, NULL, NULL);
    memory_free(client->subscriptions);
    client->subscriptions = NULL;
}

void subscriptions_each(void (*visit)(struct client *, enum topic_kind, struct bytes name))
{
    announcements_lock();
    for (enum topic_kind kind = 0; kind < TOPIC_KIND_COUNT; kind++) {
        struct dict_iterator iterator = {0};
        for (const struct dict_entry *entry; (entry = dict_next(&topics[kind], &iterator));) {
            const struct topic *topic = dict_payload(entry);
            const struct subscription *subscription;
            TAILQ_FOREACH (subscription, &topic->subscribers, link)
                visit(subscription->client, kind, dict_key(entry));
        }
    }
    announcements_unlock();
}

struct message {
    enum topic_kind kind;
    struct bytes pattern, channel, payload;
};

static void encode_message(struct reply *reply, const void *content)
{
    static const char *const words[TOPIC_KIND_COUNT] = {"message", "pmessage", "smessage"};
    const struct message *message = content;
    reply_push(reply, message->kind == TOPIC_PATTERN ? 4 : 3);
    reply_text(reply, words[message->kind]);
    if (message->kind == TOPIC_PATTERN)
        reply_bulk(reply, message->pattern);
    reply_bulk(reply, message->channel);
    reply_bulk(reply, message->payload);
}

static void route_to_topic(const struct dict_entry *entry, const struct message *message,
                           struct delivery *delivery)
{
    const struct topic *topic = dict_payload(entry);
    struct push push = {.encode = encode_message, .content = message};
    const struct subscription *subscription;
    TAILQ_FOREACH (subscription, &topic->subscribers, link)
        delivery_push(delivery, subscription->client, &push);
    push_release(&push);
}

static void route_message(const struct announcement *announcement, struct delivery *delivery)
{
    struct message message = {(enum topic_kind)announcement->number,
                              .channel = announcement->subject, .payload = announcement->text};
    const struct dict_entry *entry = dict_find(&topics[message.kind], message.channel);
    if (entry)
        route_to_topic(entry, &message, delivery);
    if (message.kind == TOPIC_SHARD)
        return;

    message.kind = TOPIC_PATTERN;
    struct dict_iterator iterator = {0};
    while ((entry = dict_next(&topics[TOPIC_PATTERN], &iterator)))
        if (glob_match(message.pattern = dict_key(entry), message.channel))
            route_to_topic(entry, &message, delivery);
}

struct announcement subscriptions_message(enum topic_kind kind, struct bytes channel,
                                          struct bytes payload)
{
    return (struct announcement){route_message, channel, payload, kind};
}

bool subscriptions_exist(enum topic_kind kind)
{
    return topic_counts[kind] || (kind == TOPIC_CHANNEL && topic_counts[TOPIC_PATTERN]);
}

/* Counts no further than `enough`, unless that takes no time. */
static size_t present_subscribers(const struct dict_entry *entry, size_t enough)
{
    const struct topic *topic = dict_payload(entry);
    if (!clients_are_departing())
        return topic->count;
    size_t count = 0;
    for (const struct subscription *subscription = TAILQ_FIRST(&topic->subscribers);
         subscription && count < enough; subscription = TAILQ_NEXT(subscription, link))
        count += !client_has_departed(subscription->client);
    return count;
}

static void count_topic(void *count, struct bytes name)
{
    (void)name;
    ++*(size_t *)count;
}

size_t topics_count(enum topic_kind kind)
{
    if (!clients_are_departing())
        return topic_counts[kind];
    size_t count = 0;
    topics_each(kind, count_topic, &count);
    return count;
}

size_t topic_subscriber_count(enum topic_kind kind, struct bytes name)
{
    announcements_lock();
    const struct dict_entry *entry = dict_find(&topics[kind], name);
    size_t count = entry ? present_subscribers(entry, SIZE_MAX) : 0;
    announcements_unlock();
    return count;
}

void topics_each(enum topic_kind kind, void (*visit)(void *context, struct bytes name),
                 void *context)
{
    announcements_lock();
    struct dict_iterator iterator = {0};
    for (const struct dict_entry *entry; (entry = dict_next(&topics[kind], &iterator));)
        if (present_subscribers(entry, 1) > 0)
            visit(context, dict_key(entry));
    announcements_unlock();
}

static void write_topics(struct info *info)
{
    info_gauge(info, "pubsub_channels", "Channels with subscribers.",
               (int64_t)topics_count(TOPIC_CHANNEL));
    info_gauge(info, "pubsub_patterns", "Patterns with subscribers.",
               (int64_t)topics_count(TOPIC_PATTERN));
    info_gauge(info, "pubsubshard_channels", "Shard channels with subscribers.",
               (int64_t)topics_count(TOPIC_SHARD));
}
INFO_FIELDS(INFO_STATS, write_topics)

static bool has_subscription(const struct client *client)
{
    return client_is(client, CLIENT_SUBSCRIBED);
}

static void write_subscribers(struct info *info)
{
    info_gauge(info, "pubsub_clients", "Clients with a subscription.",
               clients_are_departing() ? (int64_t)clients_count_present(has_subscription)
                                       : subscriber_count);
}
INFO_FIELDS(INFO_CLIENTS, write_subscribers)
