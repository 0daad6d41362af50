#include "server/net/output.h"

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/net/connection.h"
#include "server/net/tls.h"

bool output_is_pending(const struct connection *connection)
{
    return connection_unsent(connection) > 0 ||
           (UNLIKELY(connection->tls) && tls_unsent(connection->tls));
}

/* Once the server is stopping, a reply could confirm a write that its last snapshot lacks.
 * A replica is no client that would be misled, and may be about to take over. */
bool output_is_ready(const struct connection *connection)
{
    return output_is_pending(connection) && !connection->output_has_ended &&
           !connection_is_dead(connection) &&
           (!lifecycle_is_stopping() || client_is(&connection->client, CLIENT_IS_REPLICA));
}

static struct transfer unsent_records(const struct connection *connection)
{
    const struct tls *tls = connection->tls;
    return transfer_of(connection->client.socket, tls->outgoing.data + tls->outgoing_sent,
                       tls_unsent(tls));
}

static bool encrypt_some(struct connection *connection)
{
    struct tls *tls = connection->tls;
    struct bytes replies = buffer_bytes(&connection->client.reply.buffer);
    connection->output_sent += tls_encrypt(tls, bytes_after(replies, connection->output_sent));
    if (tls->failure)
        connection_end_input(connection);
    return tls_unsent(tls) > 0;
}

bool output_begin_write(struct connection *connection, struct transfer *transfer)
{
    if (!output_is_ready(connection))
        return false;
    if (LIKELY(!connection->tls))
        *transfer = transfer_of(connection->client.socket,
                                connection->client.reply.buffer.data + connection->output_sent,
                                connection_unsent(connection));
    else if (encrypt_some(connection))
        *transfer = unsent_records(connection);
    else
        return false;
    return true;
}

void output_end_write(struct connection *connection, ssize_t result)
{
    if (UNLIKELY(result < 0)) {
        if (!transfer_may_be_retried(result))
            connection_hang_up(connection);
        return;
    }
    counter_add(COUNTER_WRITES, 1);
    counter_add(COUNTER_OUTPUT_BYTES, result);
    if (UNLIKELY(connection->tls))
        tls_note_sent(connection->tls, (size_t)result);
    else
        connection->output_sent += (size_t)result;
    RELAXED_STORE(connection->client.active_at, clock_now());
    backpressure_note_write(&connection->backpressure);
}

void output_discard_if_ended(struct connection *connection)
{
    if (LIKELY(!connection->output_has_ended))
        return;
    connection->output_sent = connection->client.reply.buffer.length;
    if (connection->tls)
        tls_note_sent(connection->tls, tls_unsent(connection->tls));
}

/* It is a courtesy, so it gets one try. It says that no reply is missing. */
void output_send_closing_notice(struct connection *connection)
{
    if (connection->output_has_ended)
        return;
    tls_finish(connection->tls);
    if (tls_unsent(connection->tls)) {
        struct transfer notice = unsent_records(connection);
        transfer_all(TRANSFER_OUT, &notice, 1);
    }
}
