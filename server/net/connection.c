#include "server/net/connection.h"

#include <errno.h>
#include <sys/socket.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/clients/address.h"
#include "server/clients/blocked.h"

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

/* A client that has gone must take no element, and what it sent next depended on getting one. */
void connection_stop_blocking_if_gone(struct connection *connection)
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
    connection_stop_blocking_if_gone(connection);
}

void connection_hang_up(struct connection *connection)
{
    /* Reads now give what the kernel holds, and then the end. After a reset that is so already. */
    if (shutdown(connection->client.socket, SHUT_RDWR) != 0 && errno != ENOTCONN)
        connection->input_has_ended = true;
    connection->output_has_ended = true;
    connection_stop_blocking_if_gone(connection);
}

void connection_drop(struct connection *connection, const char *reason)
{
    log_warning("Closing the client at %s: %s.", connection->client.address, reason);
    connection->is_broken = true;
}

bool connection_can_proceed(const struct connection *connection)
{
    const struct client *client = &connection->client;
    return connection->has_requests && !client->is_waiting && !client->closes_after_reply &&
           !connection->backpressure.holds_requests && !connection_is_dead(connection);
}
