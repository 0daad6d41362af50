#include "server/net/serving.h"

#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/memory.h"
#include "server/clients/limits.h"
#include "server/clients/outbox.h"
#include "server/engine/pipeline.h"
#include "server/engine/session.h"
#include "server/net/backpressure.h"
#include "server/net/input.h"
#include "server/net/output.h"
#include "server/net/relay.h"
#include "server/net/tls.h"
#include "server/replication/primary/feed.h"
#include "server/store/prefetch.h"
#include "server/store/txn.h"

/* A turn ends at the first of these. */
enum {
    BATCHES_PER_TURN = 16,
    MICROSECONDS_PER_TURN = 1000,
    REPLY_BYTES_PER_TURN = 256 * 1024, /* so that they are sent from the CPU's cache */
};

/* Running requests */

static struct bytes unconsumed_input(const struct connection *connection)
{
    return (struct bytes){connection->input.data + connection->input_consumed,
                          connection_unconsumed(connection)};
}

void connections_prefetch(struct connection *const *connections, size_t count)
{
    struct key keys[MAX_TRANSFERS];
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += connections[i]->has_requests &&
                 pipeline_guess_key(&connections[i]->client, unconsumed_input(connections[i]),
                                    &keys[found]);
    if (found < 2)
        return;
    txn_begin_batch();
    store_prefetch(keys, NULL, found);
    txn_end_batch();
}

static void run_batch(struct connection *connection, size_t reply_limit)
{
    struct client *client = &connection->client;
    struct bytes input = unconsumed_input(connection);
    RELAXED_STORE(client->input_bytes, input.length);
    RELAXED_STORE(client->active_at, clock_now());

    /* One huge reply is stopped as it grows, and not once it has taken the memory. */
    size_t ceiling = limits_output_ceiling(client);
    client->reply.buffer.limit = ceiling ? connection->output_sent + ceiling : 0;
    struct pipeline_result result = pipeline_run(client, input, &connection->progress, reply_limit);
    client->reply.buffer.limit = 0;
    connection->input_consumed += result.consumed;
    connection->has_requests = !result.wants_input && connection_unconsumed(connection) > 0;
}

static void run_batches(struct connection *connection)
{
    struct buffer *replies = &connection->client.reply.buffer;
    if (replies->failed || (!replies->data && !buffer_reserve(replies, CONNECTION_BUFFER_SIZE)))
        return;
    size_t reply_limit = replies->length + REPLY_BYTES_PER_TURN;
    uint64_t started_at = clock_ticks(), ticks;
    int batches = 0;
    do {
        run_batch(connection, reply_limit);
        uint64_t now = clock_ticks();
        ticks = now > started_at ? now - started_at : 0;
    } while (connection_can_proceed(connection) && ++batches < BATCHES_PER_TURN &&
             !replies->failed && replies->length < reply_limit &&
             (double)ticks < MICROSECONDS_PER_TURN * clock_ticks_per_microsecond());
    connection->recent_ticks += ticks;
    backpressure_note_run(&connection->backpressure);
}

static void check_output(struct connection *connection)
{
    struct client *client = &connection->client;
    const struct buffer *replies = &client->reply.buffer;
    if (connection_unsent(connection) > RELAXED_LOAD(client->output_peak))
        RELAXED_STORE(client->output_peak, connection_unsent(connection));
    if (limits_admit_output(client, replies->is_full ? SIZE_MAX : connection_unsent(connection)) &&
        replies->failed)
        connection_drop(connection, "no memory for its replies");
}

void connection_run_requests(struct connection *connection)
{
    struct client *client = &connection->client;
    bool has_spoken = connection->has_requests;
    session_resume(client);
    if (connection_can_proceed(connection))
        run_batches(connection);
    connection_stop_blocking_if_gone(connection);
    outbox_collect(client);
    if (UNLIKELY(client_is(client, CLIENT_IS_REPLICA))) {
        feed_review(client, connection_unsent(connection), has_spoken);
        feed_replica(client, connection_unsent(connection));
        relay_add(connection);
    }
    input_check(connection);
    check_output(connection);
    relay_keep_up();
}

/* Memory */

static void report_memory(struct client *client, size_t bytes)
{
    int64_t growth = (int64_t)(bytes - RELAXED_LOAD(client->buffer_memory));
    counter_add(COUNTER_CLIENT_BYTES, growth);
    RELAXED_STORE(client->buffer_memory, bytes);
    if (growth > 0)
        limits_note_growth((size_t)growth);
}

/* A worker that must keep its cache of free blocks small keeps only buffers of the usual size. */
static void release(struct buffer *buffer)
{
    if (UNLIKELY(buffer->capacity > CONNECTION_BUFFER_SIZE + 1)) {
        memory_free_sized(buffer->data, buffer->capacity);
        buffer->data = NULL;
    }
    buffer_release(buffer);
}

/* Waiting until half of the buffer is done with keeps the copying in proportion to the traffic. */
static void trim(struct buffer *buffer, size_t *done)
{
    if (*done == buffer->length)
        release(buffer);
    else if (*done >= buffer->length / 2)
        buffer_discard(buffer, *done);
    else
        return;
    *done = 0;
}

void connection_tidy(struct connection *connection)
{
    struct client *client = &connection->client;
    if (UNLIKELY(connection->destination))
        relay_remove(connection);
    trim(&connection->input, &connection->input_consumed);
    trim(&client->reply.buffer, &connection->output_sent);
    RELAXED_STORE(client->input_bytes, connection_unconsumed(connection));
    RELAXED_STORE(client->output_bytes, connection_unsent(connection));
    RELAXED_STORE(client->output_capacity, client->reply.buffer.capacity);
    size_t records = UNLIKELY(connection->tls)
                         ? connection->tls->incoming.capacity + connection->tls->outgoing.capacity
                         : 0;
    report_memory(client, connection->input.capacity + client->reply.buffer.capacity + records);
}

/* The end */

bool connection_is_finished(const struct connection *connection)
{
    return connection_is_dead(connection) ||
           ((connection->client.closes_after_reply ||
             (connection->input_has_ended && !connection->has_requests)) &&
            !output_is_pending(connection));
}

void connection_end_session(struct connection *connection)
{
    connection->output_has_ended |= output_is_pending(connection);
    relay_remove(connection);
    session_close(&connection->client);
}

void connection_destroy(struct connection *connection)
{
    if (connection->tls) {
        output_send_closing_notice(connection);
        tls_destroy(connection->tls);
    }
    backpressure_release(&connection->backpressure);
    report_memory(&connection->client, 0);
    close(connection->client.socket);
    buffer_release(&connection->input);
    memory_free(connection);
}
