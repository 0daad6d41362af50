#include "server/net/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/clients/limits.h"
#include "server/clients/outbox.h"
#include "server/config/settings.h"
#include "server/engine/pipeline.h"
#include "server/engine/session.h"
#include "server/net/address.h"
#include "server/net/tls.h"
#include "server/store/txn.h"

enum {
    /* Buffers come and go each turn. At this size the allocator has them ready per thread. */
    BUFFER_SIZE = 16 * 1024 - 1,
    LARGE_READ = 128 * 1024,
    LARGEST_TRANSFER = 1 << 30,
    /* With this much unsent, a client's commands wait. Its input is still read, or a client that
     * sends a long pipeline before it reads would deadlock. */
    UNSENT_LIMIT = 256 * 1024,
    BATCHES_PER_TURN = 16,
};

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

/* The closing notice is a courtesy, so it gets one try. */
static void end_tls(struct tls *tls, int socket)
{
    tls_finish(tls);
    if (tls_unsent(tls))
        send(socket, tls->outgoing.data + tls->outgoing_sent, tls_unsent(tls), MSG_NOSIGNAL);
    tls_destroy(tls);
}

void connection_destroy(struct connection *connection)
{
    if (connection->tls)
        end_tls(connection->tls, connection->client.socket);
    report_memory(&connection->client, 0);
    close(connection->client.socket);
    buffer_release(&connection->input);
    memory_free(connection);
}

static size_t unconsumed(const struct connection *connection)
{
    return connection->input.length - connection->input_consumed;
}

static size_t unsent(const struct connection *connection)
{
    return connection->client.reply.buffer.length - connection->output_sent;
}

static bool drop(struct connection *connection, const char *reason)
{
    log_warning("Closing the client at %s: %s.", connection->client.address, reason);
    connection->is_broken = true;
    return false;
}

static bool is_passing_error(ssize_t result)
{
    return result == -EAGAIN || result == -EINTR;
}

/* Room follows what has arrived, not what a header announces. */
static size_t room_wanted(const struct connection *connection)
{
    size_t have = unconsumed(connection), needed = connection->progress.bytes_needed;
    if (needed <= have + BUFFER_SIZE)
        return have && needed > have ? needed - have : BUFFER_SIZE;
    size_t trusted = have * 4 > LARGE_READ ? have * 4 : LARGE_READ;
    return needed - have < trusted ? needed - have : trusted;
}

bool connection_begin_read(struct connection *connection, struct transfer *transfer)
{
    struct buffer *input = &connection->input;
    size_t wanted = room_wanted(connection);
    if (UNLIKELY(connection->tls)) {
        input = &connection->tls->incoming;
        wanted = wanted > BUFFER_SIZE ? LARGE_READ : BUFFER_SIZE;
    }
    if (!buffer_reserve(input, wanted))
        return drop(connection, "no memory for its requests");
    size_t room = input->capacity - input->length;
    *transfer = (struct transfer){connection->client.socket, input->data + input->length,
                                  room < LARGEST_TRANSFER ? room : LARGEST_TRANSFER, 0};
    return true;
}

static void decrypt(struct connection *connection, size_t received)
{
    struct tls *tls = connection->tls;
    tls->incoming.length += received;
    connection->input_has_ended |= !tls_decrypt(tls, &connection->input);
    if (tls->failure) {
        log_verbose("TLS failed with %s: %s", connection->client.address, tls->failure);
        connection->client.closes_after_reply = true;
    }
}

void connection_end_read(struct connection *connection, ssize_t result)
{
    if (result <= 0) {
        connection->input_has_ended |= result == 0;
        connection->is_broken |= result < 0 && !is_passing_error(result);
        return;
    }
    counter_add(COUNTER_READS, 1);
    counter_add(COUNTER_INPUT_BYTES, result);
    if (UNLIKELY(connection->tls))
        decrypt(connection, (size_t)result);
    else
        connection->input.length += (size_t)result;
    connection->has_requests = unconsumed(connection) > 0;
    if (unconsumed(connection) + RELAXED_LOAD(connection->client.queued_bytes) >
        (size_t)RELAXED_LOAD(network_settings.client_query_buffer_limit)) {
        counter_add(COUNTER_INPUT_LIMIT_CLOSES, 1);
        drop(connection, "its requests are over client-query-buffer-limit");
    }
}

static bool is_dead(const struct connection *connection)
{
    return connection->is_broken || RELAXED_LOAD(connection->client.is_killed);
}

bool connection_can_proceed(const struct connection *connection)
{
    const struct client *client = &connection->client;
    return connection->has_requests && !client->is_waiting && !client->closes_after_reply &&
           unsent(connection) < UNSENT_LIMIT && !is_dead(connection);
}

static struct bytes unconsumed_input(const struct connection *connection)
{
    return (struct bytes){connection->input.data + connection->input_consumed,
                          unconsumed(connection)};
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
    txn_prefetch(keys, found);
    txn_end_batch();
}

static void run_batch(struct connection *connection)
{
    struct client *client = &connection->client;
    struct bytes input = unconsumed_input(connection);
    RELAXED_STORE(client->input_bytes, input.length);
    RELAXED_STORE(client->active_at, clock_now());

    /* One huge reply is stopped as it grows, and not once it has taken the memory. */
    size_t ceiling = limits_output_ceiling(client);
    client->reply.buffer.limit = ceiling ? connection->output_sent + ceiling : 0;
    struct pipeline_result result =
        pipeline_run(client, input, &connection->progress, connection->output_sent + UNSENT_LIMIT);
    client->reply.buffer.limit = 0;
    connection->input_consumed += result.consumed;
    connection->has_requests = !result.wants_input && unconsumed(connection) > 0;
}

static void check_output(struct connection *connection)
{
    struct client *client = &connection->client;
    const struct buffer *replies = &client->reply.buffer;
    if (unsent(connection) > RELAXED_LOAD(client->output_peak))
        RELAXED_STORE(client->output_peak, unsent(connection));
    if (limits_admit_output(client, replies->is_full ? SIZE_MAX : unsent(connection)) &&
        replies->failed)
        drop(connection, "no memory for its replies");
}

void connection_run_requests(struct connection *connection)
{
    struct client *client = &connection->client;
    session_resume(client);
    for (int batch = 0; batch < BATCHES_PER_TURN && connection_can_proceed(connection); batch++) {
        struct buffer *replies = &client->reply.buffer;
        if (replies->failed || (!replies->data && !buffer_reserve(replies, BUFFER_SIZE)))
            break;
        run_batch(connection);
    }
    outbox_collect(client);
    check_output(connection);
}

bool connection_has_output(const struct connection *connection)
{
    return unsent(connection) > 0 || (UNLIKELY(connection->tls) && tls_unsent(connection->tls));
}

static bool begin_encrypted_write(struct connection *connection, struct transfer *transfer)
{
    struct tls *tls = connection->tls;
    struct bytes replies = buffer_bytes(&connection->client.reply.buffer);
    if (is_dead(connection))
        return false;
    connection->output_sent += tls_encrypt(
        tls, (struct bytes){replies.data + connection->output_sent, unsent(connection)});
    connection->client.closes_after_reply |= tls->failure != NULL;
    if (!tls_unsent(tls))
        return false;
    *transfer = (struct transfer){connection->client.socket,
                                  tls->outgoing.data + tls->outgoing_sent, tls_unsent(tls), 0};
    return true;
}

bool connection_begin_write(struct connection *connection, struct transfer *transfer)
{
    if (UNLIKELY(connection->tls))
        return begin_encrypted_write(connection, transfer);
    size_t length = unsent(connection);
    /* Once the server is stopping, a reply could confirm a write that its last snapshot lacks. */
    if (length == 0 || is_dead(connection) || lifecycle_is_stopping())
        return false;
    *transfer = (struct transfer){connection->client.socket,
                                  connection->client.reply.buffer.data + connection->output_sent,
                                  length < LARGEST_TRANSFER ? length : LARGEST_TRANSFER, 0};
    return true;
}

void connection_end_write(struct connection *connection, ssize_t result)
{
    if (result < 0) {
        connection->is_broken |= !is_passing_error(result);
        return;
    }
    counter_add(COUNTER_WRITES, 1);
    counter_add(COUNTER_OUTPUT_BYTES, result);
    if (UNLIKELY(connection->tls))
        tls_note_sent(connection->tls, (size_t)result);
    else
        connection->output_sent += (size_t)result;
    RELAXED_STORE(connection->client.active_at, clock_now());
}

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
    RELAXED_STORE(client->input_bytes, unconsumed(connection));
    RELAXED_STORE(client->output_bytes, unsent(connection));
    RELAXED_STORE(client->output_capacity, client->reply.buffer.capacity);
    size_t records = UNLIKELY(connection->tls)
                         ? connection->tls->incoming.capacity + connection->tls->outgoing.capacity
                         : 0;
    report_memory(client, connection->input.capacity + client->reply.buffer.capacity + records);
}

bool connection_is_finished(const struct connection *connection)
{
    const struct client *client = &connection->client;
    if (is_dead(connection) || (connection->input_has_ended && client->is_waiting))
        return true;
    /* A client that has closed only its sending side is still owed its replies. */
    return !connection_has_output(connection) &&
           (client->closes_after_reply ||
            (connection->input_has_ended && !connection->has_requests));
}
