#include "server/net/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/clients/blocked.h"
#include "server/clients/limits.h"
#include "server/clients/outbox.h"
#include "server/engine/pipeline.h"
#include "server/engine/session.h"
#include "server/net/address.h"
#include "server/net/input.h"
#include "server/net/output.h"
#include "server/net/tls.h"
#include "server/store/prefetch.h"
#include "server/store/txn.h"

/* A turn ends at the first of these. */
enum {
    BATCHES_PER_TURN = 16,
    MICROSECONDS_PER_TURN = 1000,
    REPLY_BYTES_PER_TURN = 256 * 1024, /* so that they are sent from the CPU's cache */
};

/* Opening and closing */

struct connection *connection_create(int socket)
{
    struct connection *connection = memory_try_lines(sizeof *connection);
    if (!connection)
        return NULL;
    struct client *client = &connection->client;
    client->socket = socket;
    address_describe(client);
    return connection;
}

static void report_memory(struct client *client, size_t bytes)
{
    int64_t growth = (int64_t)(bytes - RELAXED_LOAD(client->buffer_memory));
    counter_add(COUNTER_CLIENT_BYTES, growth);
    RELAXED_STORE(client->buffer_memory, bytes);
    if (growth > 0)
        limits_note_growth((size_t)growth);
}

void connection_end_session(struct connection *connection)
{
    connection->output_has_ended |= output_is_pending(connection);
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

/* A client that has gone must take no element, and what it sent next depended on getting one. */
static void stop_blocking_if_gone(struct connection *connection)
{
    struct client *client = &connection->client;
    if (UNLIKELY(connection->input_has_ended || connection->output_has_ended) &&
        client_is_blocked(client)) {
        blocked_cancel(client);
        client->closes_after_reply = true;
    }
}

void connection_end_input(struct connection *connection)
{
    connection->input_has_ended = true;
    stop_blocking_if_gone(connection);
}

void connection_hang_up(struct connection *connection)
{
    /* Reads now give what the kernel holds, and then the end. After a reset that is so already. */
    if (shutdown(connection->client.socket, SHUT_RDWR) != 0 && errno != ENOTCONN)
        connection->input_has_ended = true;
    connection->output_has_ended = true;
    stop_blocking_if_gone(connection);
}

void connection_drop(struct connection *connection, const char *reason)
{
    log_warning("Closing the client at %s: %s.", connection->client.address, reason);
    connection->is_broken = true;
}

bool connection_is_finished(const struct connection *connection)
{
    return connection_is_dead(connection) ||
           ((connection->client.closes_after_reply ||
             (connection->input_has_ended && !connection->has_requests)) &&
            !output_is_pending(connection));
}

/* Running requests */

bool connection_can_proceed(const struct connection *connection)
{
    const struct client *client = &connection->client;
    return connection->has_requests && !client->is_waiting && !client->closes_after_reply &&
           !connection->backpressure.holds_requests && !connection_is_dead(connection);
}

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
    session_resume(client);
    if (connection_can_proceed(connection))
        run_batches(connection);
    stop_blocking_if_gone(connection);
    outbox_collect(client);
    input_check(connection);
    check_output(connection);
}

/* Memory */

/* Waiting until half of the buffer is done with keeps the copying in proportion to the traffic. */
static void trim(struct buffer *buffer, size_t *done)
{
    if (*done == buffer->length)
        buffer_release(buffer);
    else if (*done >= buffer->length / 2)
        buffer_discard(buffer, *done);
    else
        return;
    *done = 0;
}

void connection_tidy(struct connection *connection)
{
    struct client *client = &connection->client;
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
