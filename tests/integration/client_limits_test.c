#include <sys/socket.h>

#include "tests/support/server.h"

enum {
    MEGABYTE = 1024 * 1024
};

static int open_deaf_subscriber(const struct server *server, const char *first)
{
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, test_format("%s\r\nSUBSCRIBE a\r\n", first),
               "+OK\r\n*3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n");
    return socket;
}

/* Stops early if the number of subscribers falls. Returns that number. */
static int64_t publish_megabytes(struct link *link, int megabytes, int64_t subscribers)
{
    int64_t reached = subscribers;
    for (int i = 0; i < megabytes * 8 && reached == subscribers; i++)
        reached = ask_integer(link, "PUBLISH a %0*d", MEGABYTE / 8, i);
    return reached;
}

static void check_closed_for(struct server *server, struct link *link, const char *counter,
                             const char *reason)
{
    WAIT_UNTIL(info_integer(link, counter) == 1);
    WAIT_UNTIL(strstr(test_read_file(server->log_path), reason));
}

TEST(a_slow_subscriber_is_closed_at_the_hard_limit)
{
    struct server *server = server_start("--client-output-buffer-limit 'pubsub 1mb 0 0'");
    struct link *link = link_open(server);
    open_deaf_subscriber(server, "SELECT 0");
    CHECK_INT(publish_megabytes(link, 64, 1), 0);
    check_closed_for(server, link, "client_output_buffer_limit_disconnections",
                     "the hard client-output");
}

TEST(the_soft_limit_allows_its_seconds)
{
    struct server *server = server_start("--client-output-buffer-limit 'pubsub 0 64kb 1000'");
    struct link *link = link_open(server);
    open_deaf_subscriber(server, "SELECT 0");
    CHECK_INT(publish_megabytes(link, 12, 1), 1);
    WAIT_UNTIL(info_integer(link, "client_recent_max_output_buffer") > MEGABYTE);
    EXPECT(link, "PUBLISH a b", "1");
    EXPECT(link, "CONFIG SET client-output-buffer-limit 'pubsub 0 64kb 0'", "OK");
    check_closed_for(server, link, "client_output_buffer_limit_disconnections",
                     "the soft client-output");
}

TEST(one_huge_reply_is_stopped_as_it_grows)
{
    struct server *server = server_start("--client-output-buffer-limit 'normal 2mb 0 0'");
    struct link *link = link_open(server);
    CHECK_INT(ask_integer(link, "SADD s %0*d", MEGABYTE, 0), 1);
    int socket = raw_connect(server->port);
    raw_send_text(socket, "SRANDMEMBER s -1000000\r\n");
    CHECK_TEXT(raw_receive(socket, 1), "");
    check_closed_for(server, link, "client_output_buffer_limit_disconnections",
                     "the hard client-output");
    CHECK_INT(strlen(ask(link, "SRANDMEMBER s")), MEGABYTE);
}

TEST(the_largest_client_is_evicted_unless_it_is_exempt)
{
    struct server *server =
        server_start("--maxmemory-clients 4mb --client-output-buffer-limit 'pubsub 0 0 0'");
    struct link *link = link_open(server);
    open_deaf_subscriber(server, "CLIENT NO-EVICT ON");
    open_deaf_subscriber(server, "CLIENT NO-EVICT OFF");
    CHECK_INT(publish_megabytes(link, 64, 2), 1);
    check_closed_for(server, link, "evicted_clients", "maxmemory-clients");
    CHECK_CONTAINS(ask(link, "CLIENT LIST TYPE pubsub"), "flags=Pe");
}

static void check_is_counted(const char *command)
{
    struct server *server = server_start("--maxmemory-clients 1mb");
    struct link *link = link_open(server);
    int hoarder = raw_connect(server->port);
    for (int i = 0; i < 400 && info_integer(link, "evicted_clients") == 0; i++) {
        const char *request = test_format("%s %04d%04000d\r\n", command, i, 0);
        char reply[8192];
        if (send(hoarder, request, strlen(request), MSG_NOSIGNAL) < 0 ||
            recv(hoarder, reply, sizeof reply, 0) <= 0)
            break;
    }
    check_closed_for(server, link, "evicted_clients", "maxmemory-clients");
}

TEST_CASE(watched_keys_count_as_its_memory, check_is_counted, "WATCH")
TEST_CASE(subscriptions_count_as_its_memory, check_is_counted, "SUBSCRIBE")
TEST_CASE(prefixes_count_as_its_memory, check_is_counted, "CLIENT TRACKING ON BCAST PREFIX")
