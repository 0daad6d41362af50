#include "server/net/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "server/access/users.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/config/access_settings.h"
#include "server/config/settings.h"
#include "server/net/connection.h"
#include "server/net/worker.h"

enum {
    MAX_LISTENERS = MAX_BIND_ADDRESSES + 1,
    ACCEPTS_PER_TURN = 256,
    KEEPALIVE_PROBES = 3
};

#define TOO_MANY_CLIENTS "-ERR max number of clients reached\r\n"
#define PROTECTED_MODE                                                                             \
    "-DENIED This server is in protected mode and has no password, so it accepts connections "     \
    "only from its own machine. Set a password with requirepass or, if every host that can reach " \
    "it is trusted, set protected-mode to no.\r\n"

static struct event *listeners[MAX_LISTENERS];
static size_t listener_count;
/* Given up for a moment when descriptors run out, so that the client can be told. */
static int spare_descriptor = -1;

static bool set_option(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

static void tune_tcp(int socket)
{
    int idle = (int)network_settings.tcp_keepalive, interval = idle / KEEPALIVE_PROBES;
    if (!set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1) ||
        (idle > 0 && !(set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1) &&
                       set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, idle) &&
                       set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, interval ? interval : 1) &&
                       set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES))))
        log_verbose("Cannot set a connection's TCP options: %s", strerror(errno));
}

static void refuse(int socket, const char *error)
{
    counter_add(COUNTER_REJECTED_CONNECTIONS, 1);
    if (send(socket, error, strlen(error), MSG_NOSIGNAL) < 0)
        log_verbose("Cannot tell a client why it was refused: %s", strerror(errno));
}

static const char *reason_to_refuse(const struct client *client)
{
    if (clients_count() >= (size_t)network_settings.maxclients)
        return TOO_MANY_CLIENTS;
    if (access_settings.protected_mode && default_user->needs_no_password && !client->is_local)
        return PROTECTED_MODE;
    return NULL;
}

static void welcome(int socket)
{
    struct connection *connection = connection_create(socket);
    if (!connection) {
        refuse(socket, "-OOM no memory for another connection\r\n");
        close(socket);
        return;
    }
    const char *error = reason_to_refuse(&connection->client);
    if (error) {
        refuse(socket, error);
        connection_destroy(connection);
        return;
    }
    if (!connection->client.is_unix)
        tune_tcp(socket);
    counter_add(COUNTER_CONNECTIONS, 1);
    workers_adopt(connection);
}

static void refuse_for_want_of_descriptors(int listener)
{
    close(spare_descriptor);
    int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        refuse(socket, TOO_MANY_CLIENTS);
        close(socket);
        log_warning("Refused a client: no file descriptors are left. Raise ulimit -n.");
    }
    spare_descriptor = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static void on_connections(evutil_socket_t listener, short what, void *context)
{
    (void)what, (void)context;
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket >= 0) {
            welcome(socket);
            continue;
        }
        if (errno == EMFILE || errno == ENFILE)
            refuse_for_want_of_descriptors(listener);
        else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
            log_warning("Cannot accept a connection: %s", strerror(errno));
        return;
    }
}

/* Returns false with errno set. */
static bool listen_at(struct event_base *base, const struct sockaddr *address, socklen_t size)
{
    int listener = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0)
        return false;
    if (!set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1) ||
        (address->sa_family == AF_INET6 && !set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 1)) ||
        bind(listener, address, size) != 0 ||
        listen(listener, (int)network_settings.tcp_backlog) != 0) {
        int cause = errno;
        close(listener);
        errno = cause;
        return false;
    }
    struct event *event = event_new(base, listener, EV_READ | EV_PERSIST, on_connections, NULL);
    if (!event || event_add(event, NULL) != 0)
        log_fatal("Cannot watch a listening socket.");
    listeners[listener_count++] = event;
    return true;
}

static void listen_on_tcp(struct event_base *base, const char *bind_address, int64_t port)
{
    bool is_optional = bind_address[0] == '-';
    const char *name = bind_address + is_optional;
    const char *host = strcmp(name, "*") == 0 ? "0.0.0.0" : strcmp(name, "::*") == 0 ? "::" : name;
    char service[8];
    snprintf(service, sizeof service, "%u", (uint16_t)port);

    struct addrinfo hints = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET,
                             .ai_socktype = SOCK_STREAM},
                    *found;
    int status = getaddrinfo(host, service, &hints, &found);
    if (status != 0) {
        if (!is_optional)
            log_fatal("Cannot listen on %s: %s", name, gai_strerror(status));
        return;
    }
    if (listen_at(base, found->ai_addr, found->ai_addrlen))
        log_notice("Listening on %s port %s.", name, service);
    else if (!is_optional || (errno != EADDRNOTAVAIL && errno != EAFNOSUPPORT))
        log_fatal("Cannot listen on %s port %s: %s", name, service, strerror(errno));
    freeaddrinfo(found);
}

static void listen_on_unix(struct event_base *base, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat existing;
    if (strlen(path) >= sizeof address.sun_path)
        log_fatal("The unixsocket path is over %zu bytes long.", sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));
    if (lstat(path, &existing) == 0 && S_ISSOCK(existing.st_mode))
        unlink(path);

    /* Made with its permissions, so that no one can connect before they apply. */
    mode_t wanted = (mode_t)network_settings.unixsocketperm, usual = umask(~wanted & 0777);
    if (!wanted)
        umask(usual);
    if (!listen_at(base, (struct sockaddr *)&address, sizeof address))
        log_fatal("Cannot listen on %s: %s", path, strerror(errno));
    umask(usual);
    log_notice("Listening on %s.", path);
}

void listeners_open(struct event_base *base)
{
    spare_descriptor = open("/dev/null", O_RDONLY | O_CLOEXEC);
    for (size_t i = 0; network_settings.port && network_settings.bind[i]; i++)
        listen_on_tcp(base, network_settings.bind[i], network_settings.port);
    if (*network_settings.unixsocket)
        listen_on_unix(base, network_settings.unixsocket);
    if (listener_count == 0)
        log_fatal("There is nowhere to listen. Set port and bind, or unixsocket.");
}

void listeners_close(void)
{
    while (listener_count > 0) {
        struct event *event = listeners[--listener_count];
        int listener = event_get_fd(event);
        event_free(event);
        close(listener);
    }
    if (*network_settings.unixsocket)
        unlink(network_settings.unixsocket);
}
