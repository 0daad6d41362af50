#include "server/transport/outbound.h"

#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <unistd.h>

#include "server/base/macros.h"
#include "server/config/config.h"
#include "server/transport/tls_context.h"

bool outbound_fail(struct outbound *outbound, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!*outbound->failure)
        vsnprintf(outbound->failure, sizeof outbound->failure, format, arguments);
    va_end(arguments);
    return false;
}

/* Waiting. An attempt that cannot go on gives the events to wait for, or 0 if it has failed. */

static bool is_ready(struct outbound *outbound, short events, int64_t timeout)
{
    struct pollfd watched[] = {{outbound->socket, events, 0}, {outbound->alarm, POLLIN, 0}};
    if (*outbound->failure)
        return false;
    int count = poll(watched, COUNT_OF(watched), timeout < INT_MAX ? (int)timeout : INT_MAX);
    if (count < 0)
        return errno == EINTR || outbound_fail(outbound, "%s", strerror(errno));
    return watched[1].revents ? outbound_fail(outbound, "it is no longer wanted") : count > 0;
}

static bool await(struct outbound *outbound, short events, int64_t timeout)
{
    return is_ready(outbound, events, timeout) || outbound_fail(outbound, "it timed out");
}

static short socket_obstacle(struct outbound *outbound, ssize_t result, short events)
{
    if (result < 0 && (errno == EAGAIN || errno == EINTR))
        return events;
    return outbound_fail(outbound, "%s", result ? strerror(errno) : "the other side closed it");
}

static short tls_obstacle(struct outbound *outbound, int result)
{
    int error = SSL_get_error(outbound->tls, result);
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
    if (error == SSL_ERROR_SSL)
        return outbound_fail(outbound, "TLS failed: %s", tls_failure());
    return socket_obstacle(outbound, error == SSL_ERROR_SYSCALL && errno ? -1 : 0, 0);
}

/* Connecting */

static bool bind_source(struct outbound *outbound, int family)
{
    struct buffer name = {0};
    config_format("bind-source-addr", &name);
    buffer_append(&name, (struct bytes){"", 1});
    struct addrinfo hints = {.ai_family = family, .ai_socktype = SOCK_STREAM}, *found = NULL;
    int error = name.failed  ? EAI_MEMORY
                : *name.data ? getaddrinfo(name.data, NULL, &hints, &found)
                             : 0;
    if (error || (found && bind(outbound->socket, found->ai_addr, found->ai_addrlen) != 0))
        outbound_fail(outbound, "cannot use bind-source-addr: %s",
                      error ? gai_strerror(error) : strerror(errno));
    if (found)
        freeaddrinfo(found);
    buffer_release(&name);
    return !*outbound->failure;
}

static bool connect_to(struct outbound *outbound, const struct addrinfo *address, int64_t timeout)
{
    int error = 0, on = 1;
    outbound_close(outbound);
    outbound->socket = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (outbound->socket < 0 || !bind_source(outbound, address->ai_family) ||
        setsockopt(outbound->socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        (connect(outbound->socket, address->ai_addr, address->ai_addrlen) != 0 &&
         errno != EINPROGRESS) ||
        !await(outbound, POLLOUT, timeout) ||
        getsockopt(outbound->socket, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error}) != 0)
        return outbound_fail(outbound, "%s", strerror(errno));
    return !error || outbound_fail(outbound, "%s", strerror(error));
}

static bool shake_hands(struct outbound *outbound, const char *host, int64_t timeout)
{
    const char *problem;
    if (!(outbound->tls = tls_context_new_outbound_session(&problem)))
        return outbound_fail(outbound, "%s", problem);
    /* A proxy in front of the server may route by name. An address is not one. */
    bool is_name = !strchr(host, ':') && host[strspn(host, "0123456789.")];
    if (!SSL_set_fd(outbound->tls, outbound->socket) ||
        (is_name && !SSL_set_tlsext_host_name(outbound->tls, host)))
        return outbound_fail(outbound, "TLS failed: %s", tls_failure());
    SSL_set_mode(outbound->tls, SSL_MODE_ENABLE_PARTIAL_WRITE);
    SSL_set_options(outbound->tls, SSL_OP_IGNORE_UNEXPECTED_EOF);
    ERR_clear_error();
    for (int result; (result = SSL_connect(outbound->tls)) != 1;)
        if (!await(outbound, tls_obstacle(outbound, result), timeout))
            return false;
    return true;
}

bool outbound_connect(struct outbound *outbound, const char *host, int port, bool uses_tls,
                      int64_t timeout)
{
    char service[16];
    snprintf(service, sizeof service, "%d", port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    int error = getaddrinfo(host, service, &hints, &found);
    if (error)
        return outbound_fail(outbound, "%s", gai_strerror(error));
    bool is_connected = false;
    for (const struct addrinfo *next = found; next && !is_connected; next = next->ai_next)
        is_connected = connect_to(outbound, next, timeout);
    freeaddrinfo(found);
    return is_connected && (!uses_tls || shake_hands(outbound, host, timeout));
}

void outbound_close(struct outbound *outbound)
{
    SSL_free(outbound->tls);
    if (outbound->socket >= 0)
        close(outbound->socket);
    *outbound = OUTBOUND_UNCONNECTED(outbound->alarm);
}

/* Sending and receiving. These two return how much was moved, and set `*events` if nothing was. */

static size_t send_some(struct outbound *outbound, struct bytes bytes, short *events)
{
    size_t count = 0;
    if (outbound->tls) {
        if (!SSL_write_ex(outbound->tls, bytes.data, bytes.length, &count))
            *events = tls_obstacle(outbound, 0);
        return count;
    }
    ssize_t result = send(outbound->socket, bytes.data, bytes.length, MSG_NOSIGNAL);
    if (result > 0)
        return (size_t)result;
    *events = socket_obstacle(outbound, result, POLLOUT);
    return 0;
}

static size_t receive_some(struct outbound *outbound, char *space, short *events)
{
    size_t count = 0;
    if (outbound->tls) {
        if (!SSL_read_ex(outbound->tls, space, OUTBOUND_READ_SIZE, &count))
            *events = tls_obstacle(outbound, 0);
        return count;
    }
    ssize_t result = recv(outbound->socket, space, OUTBOUND_READ_SIZE, 0);
    if (result > 0)
        return (size_t)result;
    *events = socket_obstacle(outbound, result, POLLIN);
    return 0;
}

bool outbound_send(struct outbound *outbound, struct bytes bytes, int64_t timeout)
{
    while (bytes.length && !*outbound->failure) {
        short events = 0;
        bytes = bytes_after(bytes, send_some(outbound, bytes, &events));
        if (events)
            await(outbound, events, timeout);
    }
    return !*outbound->failure;
}

bool outbound_receive(struct outbound *outbound, struct buffer *input, int64_t timeout)
{
    char *space = buffer_reserve(input, OUTBOUND_READ_SIZE);
    if (!space)
        return outbound_fail(outbound, "%s", strerror(ENOMEM));
    for (short events = POLLIN; events && !*outbound->failure;) {
        events = 0;
        input->length += receive_some(outbound, space, &events);
        if (events && !is_ready(outbound, events, timeout))
            break;
    }
    return !*outbound->failure;
}
