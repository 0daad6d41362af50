#include "server/clients/description.h"

#include <inttypes.h>

#include "server/access/user_list.h"
#include "server/base/clock.h"
#include "server/clients/blocked.h"
#include "server/clients/limits.h"
#include "server/clients/tracking.h"

static void describe_flags(struct buffer *text, const struct client *client)
{
    size_t start = text->length;
    const struct {
        bool is_set;
        char letter;
    } flags[] = {
        {client_is(client, CLIENT_MONITORS), 'O'},
        {client_is(client, CLIENT_IS_REPLICA), 'S'},
        {client_is(client, CLIENT_IS_PRIMARY), 'M'},
        {client_is(client, CLIENT_SUBSCRIBED), 'P'},
        {client_is(client, CLIENT_IN_MULTI), 'x'},
        {client_is(client, CLIENT_HELD_BACK) || client_is_blocked(client), 'b'},
        {client_is(client, CLIENT_TRACKS), 't'},
        {client->redirect_is_broken, 'R'},
        {client_is(client, CLIENT_BCAST), 'B'},
        {client->watched_key_changed, 'd'},
        {client->is_unix, 'U'},
        {client_is(client, CLIENT_NO_EVICT), 'e'},
        {client_is(client, CLIENT_NO_TOUCH), 'T'},
    };
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (flags[i].is_set)
            buffer_printf(text, "%c", flags[i].letter);
    if (text->length == start)
        buffer_printf(text, "N");
}

/* Arguments stay in the query buffer, so argv-mem is 0. Replies form no list, so oll is 0. */
static void describe_memory(struct buffer *text, const struct client *client)
{
    size_t input = client->input_bytes, output = client->output_bytes;
    size_t capacity = client->output_capacity, both = client->buffer_memory;
    buffer_printf(text,
                  " qbuf=%zu qbuf-free=%zu argv-mem=0 multi-mem=%zu rbs=%zu rbp=%zu obl=%zu oll=0"
                  " omem=%zu tot-mem=%zu events=%s",
                  input, both > capacity + input ? both - capacity - input : 0,
                  client->queued_bytes, capacity, client->output_peak, output,
                  output + client->outbox_bytes, limits_memory_of(client), output ? "rw" : "r");
}

static const char *label_of(const struct client *client, enum client_label label)
{
    return client->labels[label] ? client->labels[label] : "";
}

static int64_t seconds_since(int64_t time)
{
    return clock_now() > time ? (clock_now() - time) / 1000 : 0;
}

void client_describe(struct buffer *text, struct client *client)
{
    const struct command *command = client->last_command;
    const _Atomic size_t *subscriptions = client->subscription_counts;

    pthread_mutex_lock(&client->lock);
    buffer_printf(text,
                  "id=%" PRIu64 " addr=%s laddr=%s fd=%d name=%s age=%" PRId64 " idle=%" PRId64
                  " flags=",
                  client->id, client->address, client->local_address, client->socket,
                  label_of(client, LABEL_NAME), seconds_since(client->created_at),
                  seconds_since(client->active_at));
    describe_flags(text, client);
    buffer_printf(text, " db=%u sub=%zu psub=%zu ssub=%zu multi=%" PRId64 " watch=%zu", client->db,
                  subscriptions[TOPIC_CHANNEL], subscriptions[TOPIC_PATTERN],
                  subscriptions[TOPIC_SHARD], client->queued_commands, client->watch_count);
    describe_memory(text, client);
    buffer_printf(text, " cmd=%s user=%s redir=%" PRId64 " resp=%d lib-name=%s lib-ver=%s\n",
                  command ? command->name : "NULL", client->user->name, tracking_redirect(client),
                  client->uses_resp3 ? 3 : 2, label_of(client, LABEL_LIBRARY_NAME),
                  label_of(client, LABEL_LIBRARY_VERSION));
    pthread_mutex_unlock(&client->lock);
}
