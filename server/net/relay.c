#include "server/net/relay.h"

#include "server/base/clock.h"
#include "server/net/connection.h"
#include "server/net/output.h"
#include "server/replication/primary/feed.h"

/* However much there is to send, the other clients get a quarter of the worker, and soon. */
enum {
    BURST_MICROSECONDS = 3000,
    REST_MICROSECONDS = 1000
};

static _Thread_local LIST_HEAD(, replica) own_replicas;
static _Thread_local int64_t rests_until;

void relay_add(struct connection *connection)
{
    struct replica *replica = connection->client.replica;
    if (!replica->is_relayed)
        LIST_INSERT_HEAD(&own_replicas, replica, relay_link);
    replica->is_relayed = true;
}

void relay_remove(struct connection *connection)
{
    struct replica *replica = connection->client.replica;
    if (!replica || !replica->is_relayed)
        return;
    LIST_REMOVE(replica, relay_link);
    replica->is_relayed = false;
}

/* Returns whether the socket took everything, and there is more. */
static bool relay_some(struct replica *replica)
{
    struct client *client = replica->client;
    struct connection *connection = CONTAINER_OF(client, struct connection, client);
    struct transfer transfer;
    if (connection_is_dead(connection) || client->closes_after_reply)
        return false;
    feed_replica(client, connection_unsent(connection));
    if (!output_begin_write(connection, &transfer))
        return false;
    transfer_all(TRANSFER_OUT, &transfer, 1);
    output_end_write(connection, transfer.result);
    /* Only a turn can wait for room, tidy up or close. */
    client->wake(client);

    if (connection_unsent(connection) == 0)
        connection->output_sent = client->reply.buffer.length = 0;
    return transfer.result == (ssize_t)transfer.length &&
           (connection_unsent(connection) > 0 || feed_has_more(client, 0));
}

void relay_keep_up(void)
{
    if (LIKELY(LIST_EMPTY(&own_replicas)))
        return;
    int64_t now = clock_monotonic_microseconds(), ends_at = now + BURST_MICROSECONDS;
    if (now < rests_until)
        return;
    for (bool has_more = true; has_more && now < ends_at; now = clock_monotonic_microseconds()) {
        has_more = false;
        struct replica *replica;
        LIST_FOREACH (replica, &own_replicas, relay_link)
            has_more |= relay_some(replica);
    }
    rests_until = now + REST_MICROSECONDS;
}
