/* Every feature that shares state between threads, all at once, for the sanitizers to watch. */
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/base/macros.h"
#include "tests/support/server.h"

enum {
    VISITORS = 5,
    VISITS = 120,
    REQUESTS_PER_VISIT = 24
};

static const char *const requests[] = {
    "SET a 1 PX 2",
    "SET b 12345678",
    "APPEND b x",
    "SETBIT b 3 1",
    "MGET a b",
    "BITCOUNT b",
    "RENAME a c",
    "COPY list copy REPLACE",
    "RPUSH list x y",
    "BLPOP list other 0.002",
    "BLMOVE other list LEFT RIGHT 0.002",
    "LMOVE list other LEFT RIGHT",
    "SORT list ALPHA BY * GET b",
    "ZADD zset 1 x",
    "BZPOPMIN zset 0.002",
    "XADD stream MAXLEN 5 * f v",
    "XGROUP CREATE stream g 0",
    "XREADGROUP GROUP g c BLOCK 2 STREAMS stream >",
    "HSET hash f v",
    "PFADD hll x",
    "PFCOUNT hll",
    "DUMP hash",
    "OBJECT IDLETIME b",
    "WATCH a list",
    "MULTI\r\nINCR n\r\nRPUSH other x\r\nEXEC",
    "EVAL \"redis.call('INCR', 'n') return redis.call('SCAN', 0)\" 0",
    "SCRIPT FLUSH",
    "SCRIPT KILL",
    "FUNCTION STATS",
    "SCAN 0",
    "RANDOMKEY",
    "SWAPDB 0 1",
    "FLUSHDB",
    "HELLO 3\r\nSUBSCRIBE news\r\nPSUBSCRIBE *",
    "PUBLISH news x",
    "PUBSUB CHANNELS",
    "HELLO 3\r\nCLIENT TRACKING ON",
    "HELLO 3\r\nCLIENT TRACKING ON BCAST",
    "MONITOR",
    "RESET",
    "CLIENT SETNAME visitor",
    "CLIENT LIST",
    "CLIENT PAUSE 1 WRITE",
    "CLIENT UNPAUSE",
    "CLIENT KILL USER guest",
    "ACL SETUSER guest on nopass +@all ~a ~list &news",
    "ACL DELUSER guest",
    "AUTH guest x",
    "ACL LIST",
    "ACL LOG",
    "INFO everything",
    "MEMORY STATS",
    "SLOWLOG GET",
    "LATENCY HISTOGRAM",
    "CONFIG RESETSTAT",
    "CONFIG GET max*",
    "CONFIG SET maxkeys 6 notify-keyspace-events KEA slowlog-log-slower-than 0",
    "CONFIG SET maxkeys 0 notify-keyspace-events '' hash-max-listpack-entries 0",
    "DEBUG MOVE-ITEMS",
};

static struct server *server;
static _Atomic int visitors_left = VISITORS;

/* The server may close the connection at any point, so no reply is owed. */
static void visit(uint64_t *seed)
{
    int socket = raw_connect(server->port);
    char replies[16384];
    for (int i = 0; i < REQUESTS_PER_VISIT; i++) {
        const char *request = requests[test_random(seed) % COUNT_OF(requests)];
        if (send(socket, request, strlen(request), MSG_MORE) < 0 || send(socket, "\r\n", 2, 0) < 0)
            break;
        if (i % 4 == 0 && poll(&(struct pollfd){socket, POLLIN, 0}, 1, 100) > 0 &&
            recv(socket, replies, sizeof replies, 0) <= 0)
            break;
    }
    close(socket);
}

static void *keep_visiting(void *unused)
{
    static _Atomic uint64_t seeds;
    uint64_t seed = ++seeds;
    for (int i = 0; i < VISITS; i++)
        visit(&seed);
    visitors_left--;
    return unused;
}

static void *keep_connecting(void *unused)
{
    for (int i = 0; i < VISITS; i++) {
        int socket = raw_connect(server->port);
        CHECK_TEXT(raw_receive(socket, 1), "");
        close(socket);
    }
    visitors_left--;
    return unused;
}

/* Meanwhile a client of its own repeats `command`, if there is one. */
static void run_visitors(void *(*visitor)(void *), const char *command)
{
    server = server_start("--threads 3 --enable-debug-command yes");
    struct link *link = link_open(server);
    pthread_t threads[VISITORS];
    for (int i = 0; i < VISITORS; i++)
        CHECK_INT(pthread_create(&threads[i], NULL, visitor, NULL), 0);
    while (command && visitors_left > 0)
        CHECK(!ask_for_error(link, command));
    for (int i = 0; i < VISITORS; i++)
        CHECK_INT(pthread_join(threads[i], NULL), 0);

    /* A visitor may have left before the server let it in. */
    server_await_workers(server);
    WAIT_UNTIL(info_integer(link, "connected_clients") == 1);
    static const char *const gauges[] = {"blocked_clients", "tracking_clients", "pubsub_channels",
                                         "pubsub_patterns"};
    for (size_t i = 0; i < COUNT_OF(gauges); i++)
        CHECK_INT(info_integer(link, gauges[i]), 0);
}

TEST_CASE(clients_of_every_kind_leave_nothing_behind, run_visitors, keep_visiting, NULL)
TEST_CASE(clients_are_killed_as_they_arrive, run_visitors, keep_connecting,
          "CLIENT KILL TYPE normal")
