#include "server/net/input.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/config/settings.h"
#include "server/config/tls_settings.h"
#include "server/engine/guard.h"
#include "server/net/connection.h"
#include "server/net/tls.h"
#include "server/store/txn.h"

enum {
    LARGE_READ = 128 * 1024
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* What client-query-buffer-limit leaves, after an open transaction and so much input. */
static size_t headroom(const struct connection *connection, size_t input)
{
    size_t limit = (size_t)RELAXED_LOAD(network_settings.client_query_buffer_limit);
    return limit - smaller(limit, input + RELAXED_LOAD(connection->client.queued_bytes));
}

bool input_is_full(const struct connection *connection)
{
    return headroom(connection, connection_unconsumed(connection)) == 0;
}

bool input_is_wanted(const struct connection *connection)
{
    return !connection->input_has_ended &&
           (!connection->has_requests ||
            (connection_unconsumed(connection) < connection->backpressure.read_ahead &&
             !input_is_full(connection)));
}

/* Room follows what has arrived, not what a header announces. */
static size_t room_wanted(const struct connection *connection)
{
    size_t have = connection_unconsumed(connection), needed = connection->progress.bytes_needed;
    if (needed <= have + CONNECTION_BUFFER_SIZE)
        return have && needed > have ? needed - have : CONNECTION_BUFFER_SIZE;
    size_t trusted = have * 4 > LARGE_READ ? have * 4 : LARGE_READ;
    return needed - have < trusted ? needed - have : trusted;
}

bool input_begin_read(struct connection *connection, struct transfer *transfer)
{
    size_t most = headroom(connection, connection_unconsumed(connection));
    if (!input_is_wanted(connection) || most == 0)
        return false;
    struct buffer *input = &connection->input;
    size_t wanted = connection->has_requests ? LARGE_READ : room_wanted(connection);
    if (UNLIKELY(connection->tls)) {
        input = &connection->tls->incoming;
        wanted = wanted > CONNECTION_BUFFER_SIZE ? LARGE_READ : CONNECTION_BUFFER_SIZE;
    }
    /* For one large request, speed matters most. For many that are read ahead, memory does. */
    bool has_room = connection->has_requests ? buffer_reserve(input, wanted)
                                             : buffer_reserve_quickly(input, wanted);
    if (!has_room) {
        connection_drop(connection, "no memory for its requests");
        return false;
    }
    /* A buffer that was once large must not go on taking in more than a few turns can run. */
    size_t room = smaller(input->capacity - input->length, wanted + LARGE_READ);
    *transfer =
        transfer_of(connection->client.socket, input->data + input->length, smaller(room, most));
    return true;
}

static void log_in_by_certificate(struct connection *connection)
{
    struct buffer name = {0};
    tls_peer_name(connection->tls, &name);
    if (name.length) {
        txn_begin_batch();
        guard_log_in_vouched(&connection->client, buffer_bytes(&name));
        txn_end_batch();
    }
    buffer_release(&name);
}

/* The records that came before a bad one are as good as any. */
static void decrypt(struct connection *connection, size_t received)
{
    struct tls *tls = connection->tls;
    tls->incoming.length += received;
    bool was_shaking_hands = !tls->has_shaken_hands;
    if (!tls_decrypt(tls, &connection->input))
        connection_end_input(connection);
    if (was_shaking_hands && tls->has_shaken_hands &&
        tls_settings.user_source == TLS_USER_COMMON_NAME)
        log_in_by_certificate(connection);
    if (tls->failure)
        log_verbose("TLS failed with %s: %s", connection->client.address, tls->failure);
}

void input_end_read(struct connection *connection, ssize_t result)
{
    if (UNLIKELY(result <= 0)) {
        if (transfer_may_be_retried(result))
            return;
        connection->output_has_ended |= result < 0;
        connection_end_input(connection);
        return;
    }
    counter_add(COUNTER_READS, 1);
    counter_add(COUNTER_INPUT_BYTES, result);
    RELAXED_STORE(connection->client.active_at, clock_now());
    if (UNLIKELY(connection->tls))
        decrypt(connection, (size_t)result);
    else
        connection->input.length += (size_t)result;
    connection->has_requests = connection_unconsumed(connection) > 0;
}

void input_check(struct connection *connection)
{
    /* It will never run, but a client may not read its last replies until it has sent it all. */
    if (UNLIKELY(connection->client.closes_after_reply)) {
        connection->input_consumed = connection->input.length;
        connection->progress = (struct request_progress){0};
        connection->has_requests = false;
    }
    size_t unfinished = connection->has_requests ? 0 : connection_unconsumed(connection);
    if (UNLIKELY(headroom(connection, unfinished) == 0)) {
        counter_add(COUNTER_INPUT_LIMIT_CLOSES, 1);
        connection_drop(connection, "its requests are over client-query-buffer-limit");
    }
}
