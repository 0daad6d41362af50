#include "server/net/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "server/access/users.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/config/config.h"
#include "server/config/tls_settings.h"
#include "server/net/binding.h"
#include "server/net/connection.h"
#include "server/net/serving.h"
#include "server/net/tls.h"
#include "server/net/worker.h"

enum {
    ACCEPTS_PER_TURN = 256,
    KEEPALIVE_PROBES = 3,
    STARVED_MICROSECONDS = 10 * 1000
};

enum door {
    DOOR_TCP,
    DOOR_TLS,
    DOOR_UNIX,
    DOOR_COUNT
};

#define TOO_MANY_CLIENTS "ERR max number of clients reached"
#define PROTECTED_MODE                                                                             \
    "DENIED This server is in protected mode and has no password, so it accepts connections "      \
    "only from its own machine. Set a password with requirepass or, if every host that can reach " \
    "it is trusted, set protected-mode to no."

/*
 * CONFIG SET replaces sockets from a worker, which may not touch the main thread's event loop. So
 * they are in an epoll set of their own, and the loop watches that.
 */
static int socket_set = -1;
static struct event *socket_set_event;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* held to accept, or to change these */
static struct binding doors[DOOR_COUNT];

/* Given up for a moment when descriptors run out, so that the client can be told. */
static int spare_descriptor = -1;

/* Accepting */

static void tune_tcp(int socket)
{
    int idle = (int)network_settings.tcp_keepalive, interval = idle / KEEPALIVE_PROBES;
    if (!socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1) ||
        (idle > 0 &&
         !(socket_set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1) &&
           socket_set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, idle) &&
           socket_set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, interval ? interval : 1) &&
           socket_set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES))))
        log_verbose("Cannot set a connection's TCP options: %s", strerror(errno));
}

/* A TLS client could be told only after a handshake, which is the work that a refusal spares. */
static void refuse(int socket, enum door door, const char *error)
{
    struct reply reply = {0};
    reply_error(&reply, "%s", error);
    counter_add(COUNTER_REJECTED_CONNECTIONS, 1);
    if (door == DOOR_TLS || send(socket, reply.buffer.data, reply.buffer.length, MSG_NOSIGNAL) < 0)
        log_verbose("Refused a client that could not be told why: %s", error);
    buffer_release(&reply.buffer);
}

static const char *reason_to_refuse(const struct client *client)
{
    size_t most = (size_t)network_settings.maxclients;
    if (clients_count() >= most &&
        (clients_are_departing() ? clients_count_present(NULL) : clients_count()) >= most)
        return TOO_MANY_CLIENTS;
    return users_are_protected_from(client->is_local) ? PROTECTED_MODE : NULL;
}

static void welcome(int socket, enum door door)
{
    static const char no_memory[] = "OOM no memory for another connection";
    struct connection *connection = connection_create(socket);
    if (!connection) {
        refuse(socket, door, no_memory);
        close(socket);
        return;
    }
    const char *error = reason_to_refuse(&connection->client);
    if (!error && door == DOOR_TLS && !(connection->tls = tls_create()))
        error = no_memory;
    if (error) {
        refuse(socket, door, error);
        connection_destroy(connection);
        return;
    }
    connection->client.is_tls = door == DOOR_TLS;
    if (door != DOOR_UNIX)
        tune_tcp(socket);
    counter_add(COUNTER_CONNECTIONS, 1);
    workers_adopt(connection);
}

/* Another thread may have taken its place, so the next free descriptor comes here first. */
static void keep_a_spare(void)
{
    if (spare_descriptor < 0)
        spare_descriptor = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static void refuse_for_want_of_descriptors(int listener, enum door door)
{
    if (spare_descriptor < 0) {
        usleep(STARVED_MICROSECONDS); /* the client must wait, and the loop must not spin */
        return;
    }
    close(spare_descriptor);
    spare_descriptor = -1;
    int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        refuse(socket, door, TOO_MANY_CLIENTS);
        close(socket);
        log_warning("Refused a client: no file descriptors are left. Raise ulimit -n.");
    }
    keep_a_spare();
}

static void accept_from(int listener, enum door door)
{
    keep_a_spare();
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket >= 0) {
            welcome(socket, door);
            continue;
        }
        if (errno == EMFILE || errno == ENFILE)
            refuse_for_want_of_descriptors(listener, door);
        else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
            log_warning("Cannot accept a connection: %s", strerror(errno));
        return;
    }
}

static void on_connections(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
    struct epoll_event ready[MAX_BIND_ADDRESSES];
    pthread_mutex_lock(&lock);
    for (int i = epoll_wait(socket_set, ready, COUNT_OF(ready), 0); i-- > 0;) {
        enum door door = ready[i].data.u32 / MAX_BIND_ADDRESSES;
        accept_from(doors[door].sockets[ready[i].data.u32 % MAX_BIND_ADDRESSES], door);
    }
    pthread_mutex_unlock(&lock);
}

/* Opening and closing */

static const char *watch_door(enum door door)
{
    for (uint32_t i = 0; i < doors[door].count; i++) {
        struct epoll_event event = {EPOLLIN, {.u32 = door * MAX_BIND_ADDRESSES + i}};
        if (epoll_ctl(socket_set, EPOLL_CTL_ADD, doors[door].sockets[i], &event) != 0)
            return strerror(errno);
    }
    return NULL;
}

/* Closing is not enough to take a socket out of the set, should a child process share it. */
static void close_door(enum door door)
{
    for (size_t i = 0; i < doors[door].count; i++)
        epoll_ctl(socket_set, EPOLL_CTL_DEL, doors[door].sockets[i], NULL);
    binding_close(&doors[door]);
}

static const char *open_port(enum door door, int64_t port, const char *purpose)
{
    const char *problem = binding_open_port(&doors[door], port, purpose);
    return problem ? problem : watch_door(door);
}

/* The old sockets go first, as they may be in the way. After a failure CONFIG SET calls again. */
static const char *open_ports(void)
{
    pthread_mutex_lock(&lock);
    close_door(DOOR_TCP);
    close_door(DOOR_TLS);
    const char *problem = open_port(DOOR_TCP, network_settings.port, "");
    if (!problem)
        problem = open_port(DOOR_TLS, tls_settings.port, " for TLS");
    if (!problem && !doors[DOOR_TCP].count && !doors[DOOR_TLS].count && !doors[DOOR_UNIX].count)
        problem = NOWHERE_TO_LISTEN;
    pthread_mutex_unlock(&lock);
    return problem;
}

static const char *open_unix(void)
{
    const char *problem = binding_open_unix(&doors[DOOR_UNIX], network_settings.unixsocket);
    return problem ? problem : watch_door(DOOR_UNIX);
}

void listeners_open(struct event_base *base)
{
    keep_a_spare();
    socket_set = epoll_create1(EPOLL_CLOEXEC);
    if (socket_set < 0)
        log_fatal("Cannot create an epoll set: %s", strerror(errno));
    socket_set_event = event_new(base, socket_set, EV_READ | EV_PERSIST, on_connections, NULL);
    if (!socket_set_event || event_add(socket_set_event, NULL) != 0)
        log_fatal("Cannot watch the listening sockets.");

    const char *problem = *network_settings.unixsocket ? open_unix() : NULL;
    if (problem || (problem = open_ports()))
        log_fatal("%s", problem);
    config_watch("bind", open_ports);
    config_watch("port", open_ports);
    config_watch("tls-port", open_ports);
}

void listeners_close(void)
{
    event_free(socket_set_event);
    pthread_mutex_lock(&lock);
    for (enum door door = 0; door < DOOR_COUNT; door++)
        close_door(door);
    pthread_mutex_unlock(&lock);
    if (*network_settings.unixsocket)
        unlink(network_settings.unixsocket);
}
