/* Subscribing and publishing. */
#include "protocol/glob.h"
#include "server/clients/outbox.h"
#include "server/clients/subscriptions.h"
#include "server/commands/common/help.h"
#include "server/engine/guard.h"
#include "server/replication/stream/propagation.h"

/* SUBSCRIBE and UNSUBSCRIBE are for patterns with a P in front, and for shards with an S. */
static enum topic_kind kind_of(const struct command *command)
{
    if (command->keys[0].flags)
        return TOPIC_SHARD;
    return command->name[0] == 'p' ? TOPIC_PATTERN : TOPIC_CHANNEL;
}

static void confirm(void *context, struct bytes name)
{
    const struct call *call = context;
    const _Atomic size_t *counts = call->client->subscription_counts;
    reply_push(call->reply, 3);
    reply_text(call->reply, call->command->name);
    if (name.data)
        reply_bulk(call->reply, name);
    else
        reply_null(call->reply);
    reply_count(call->reply, kind_of(call->command) == TOPIC_SHARD
                                 ? counts[TOPIC_SHARD]
                                 : counts[TOPIC_CHANNEL] + counts[TOPIC_PATTERN]);
}

/* The outbox is collected between requests, so no message can come ahead of the confirmation. */
static void subscribe_command(struct call *call)
{
    enum topic_kind kind = kind_of(call->command);
    if (kind == TOPIC_SHARD && call->origin != CALL_FROM_CLIENT) {
        call_fail(call, "ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
        return;
    }
    for (size_t i = 1; i < call->argc; i++) {
        subscriptions_add(call->client, kind, call->argv[i]);
        guard_review_subscription(call->client, kind, call->argv[i]);
        confirm(call, call->argv[i]);
    }
}

static void unsubscribe_command(struct call *call)
{
    struct client *client = call->client;
    enum topic_kind kind = kind_of(call->command);
    for (size_t i = 1; i < call->argc; i++) {
        subscriptions_remove(client, kind, call->argv[i]);
        confirm(call, call->argv[i]);
    }
    if (call->argc == 1 && client->subscription_counts[kind])
        subscriptions_remove_all(client, kind, confirm, call);
    else if (call->argc == 1)
        confirm(call, (struct bytes){0});

    /* The outbox of a tracking client may invalidate what its transaction has just read. */
    if (call->origin == CALL_FROM_CLIENT || !client_is(client, CLIENT_TRACKS))
        outbox_put_first(client);
}

static void publish(const struct call *call, enum topic_kind kind)
{
    struct announcement message = subscriptions_message(kind, call->argv[1], call->argv[2]);
    reply_count(call->reply, subscriptions_exist(kind) ? announce_in_turn(&message) : 0);
    PROPAGATE_IN(NO_DATABASE, bytes_of(call->command->name), call->argv[1], call->argv[2]);
    if (call->origin != CALL_FROM_CLIENT)
        return;
    /* It has locked nothing, so no unit will end. */
    propagation_commit();
    if (client_is(call->client, CLIENT_SUBSCRIBED))
        outbox_put_first(call->client);
}

static void publish_command(struct call *call)
{
    publish(call, TOPIC_CHANNEL);
}

static void spublish_command(struct call *call)
{
    publish(call, TOPIC_SHARD);
}

struct listing {
    const struct call *call;
    size_t count;
};

static void list_if_matching(void *context, struct bytes name)
{
    struct listing *listing = context;
    const struct call *call = listing->call;
    if (call->argc == 2 || glob_match(call->argv[2], name)) {
        reply_bulk(call->reply, name);
        listing->count++;
    }
}

static void channels_command(struct call *call)
{
    if (call->argc > 3) {
        call_fail_subcommand(call);
        return;
    }
    struct listing listing = {call, 0};
    size_t mark = reply_mark(call->reply);
    topics_each(arg_is(call, 1, "channels") ? TOPIC_CHANNEL : TOPIC_SHARD, list_if_matching,
                &listing);
    reply_header_at(call->reply, mark, reply_array, listing.count);
}

static void numsub_command(struct call *call)
{
    enum topic_kind kind = arg_is(call, 1, "numsub") ? TOPIC_CHANNEL : TOPIC_SHARD;
    reply_array(call->reply, (call->argc - 2) * 2);
    for (size_t i = 2; i < call->argc; i++) {
        reply_bulk(call->reply, call->argv[i]);
        reply_count(call->reply, topic_subscriber_count(kind, call->argv[i]));
    }
}

static void numpat_command(struct call *call)
{
    reply_count(call->reply, topics_count(TOPIC_PATTERN));
}

#define PUBSUB (CMD_PUBSUB | CMD_ANY_STATE)
/* These roam so that they wait for a script or transaction, which sees one set of subscribers. */
#define LISTENS (PUBSUB | CMD_NOSCRIPT | CMD_ROAMS)

static struct command pubsub_commands[] = {
    {"subscribe", subscribe_command, -2, LISTENS, .syntax = "channel [channel ...]",
     .summary = "Listens to channels."},
    {"psubscribe", subscribe_command, -2, LISTENS, .syntax = "pattern [pattern ...]",
     .summary = "Listens to every channel that matches a pattern."},
    {"ssubscribe", subscribe_command, -2, LISTENS, .keys = {KEYS_FROM(1, -1, 1, KEY_NOT_KEY)},
     .syntax = "shardchannel [shardchannel ...]", .summary = "Listens to shard channels."},
    {"unsubscribe", unsubscribe_command, -1, LISTENS, .syntax = "[channel [channel ...]]",
     .summary = "Stops listening to these channels, or to all."},
    {"punsubscribe", unsubscribe_command, -1, LISTENS, .syntax = "[pattern [pattern ...]]",
     .summary = "Stops listening to these patterns, or to all."},
    {"sunsubscribe", unsubscribe_command, -1, LISTENS, .keys = {KEYS_FROM(1, -1, 1, KEY_NOT_KEY)},
     .syntax = "[shardchannel [shardchannel ...]]",
     .summary = "Stops listening to these shard channels, or to all."},
    {"publish", publish_command, 3, PUBSUB | CMD_FAST, .syntax = "channel message",
     .summary = "Sends a message to whoever listens to the channel."},
    {"spublish", spublish_command, 3, PUBSUB | CMD_FAST, .keys = {KEY_AT(1, KEY_NOT_KEY)},
     .syntax = "shardchannel message",
     .summary = "Sends a message to whoever listens to the shard channel."},
    {"pubsub", NULL, -2, .summary = "Shows what is being listened to."},
    {"pubsub|channels", channels_command, -2, PUBSUB, .syntax = "[pattern]",
     .summary = "Names the channels that have a subscriber."},
    {"pubsub|shardchannels", channels_command, -2, PUBSUB, .syntax = "[pattern]",
     .summary = "Names the shard channels that have a subscriber."},
    {"pubsub|numsub", numsub_command, -2, PUBSUB, .syntax = "[channel [channel ...]]",
     .summary = "Counts each channel's subscribers, leaving patterns aside."},
    {"pubsub|shardnumsub", numsub_command, -2, PUBSUB,
     .syntax = "[shardchannel [shardchannel ...]]",
     .summary = "Counts each shard channel's subscribers."},
    {"pubsub|numpat", numpat_command, 2, PUBSUB,
     .summary = "Counts the patterns that have a subscriber."},
    HELP_SUBCOMMAND("pubsub"),
};
COMMAND_FAMILY(pubsub_commands, "pubsub", 0)
