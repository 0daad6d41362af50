/* Where the server listens, whom it lets in, and how much they may send. */
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/server.h"

#define TOO_MANY_CLIENTS "-ERR max number of clients reached\r\n"

static bool answers(const char *where)
{
    char *output;
    test_shell(test_format("redis-cli %s PING", where), &output);
    return strstr(output, "PONG");
}

static bool answers_at(const char *host, int port)
{
    return answers(test_format("-h %s -p %d", host, port));
}

TEST(port_and_bind_change_at_run_time)
{
    struct server *server = server_start("--bind 127.0.0.1"), *other = server_start("");
    struct link *link = link_open(server);
    int port = free_port();
    CHECK_TEXT(ask(link, "CONFIG SET port %d", port), "OK");
    CHECK(answers_at("127.0.0.1", port) && !answers_at("127.0.0.1", server->port));
    CHECK_INT(info_integer(link, "tcp_port"), port);

    CHECK_CONTAINS(ask(link, "CONFIG SET port %d", other->port), "Address already in use");
    EXPECT_ERROR(link, "CONFIG SET port 0", "nowhere to listen");
    CHECK(answers_at("127.0.0.1", port));

    EXPECT(link, "CONFIG SET bind 127.0.0.2", "OK");
    CHECK(answers_at("127.0.0.2", port) && !answers_at("127.0.0.1", port));
}

TEST(the_unix_socket_has_its_permissions_and_is_removed)
{
    char *path = test_scratch_path("socket");
    struct server *server = server_start(test_format("--unixsocket %s --unixsocketperm 660", path));
    struct stat status;
    CHECK(answers(test_format("-s %s", path)) && stat(path, &status) == 0);
    CHECK_INT(status.st_mode & 0777, 0660);
    server_stop(server);
    CHECK(stat(path, &status) != 0);
}

TEST(idle_clients_time_out_but_not_those_that_wait)
{
    struct server *server = server_start("--timeout 100 --enable-debug-command yes");
    struct link *subscriber = link_open(server), *link = link_open(server);
    int idle = raw_connect(server->port);
    RAW_EXPECT(idle, "PING\r\n", "+PONG\r\n");
    EXPECT(subscriber, "SUBSCRIBE c", "[subscribe, c, 1]");
    link_send(link, "DEBUG SHIFT-CLOCK 200000");
    CHECK_TEXT(raw_receive(idle, 1), "");
    EXPECT(subscriber, "PING", "[pong, ]");
}

TEST(maxclients_refuses_the_next_client)
{
    struct server *server = server_start("--maxclients 2");
    struct link *link = link_open(server), *second = link_open(server);
    CHECK_TEXT(raw_receive(raw_connect(server->port), 100), TOO_MANY_CLIENTS);
    CHECK_INT(info_integer(link, "rejected_connections"), 1);
    link_close(second);
    WAIT_UNTIL(info_integer(link, "connected_clients") == 1);
    EXPECT(link_open(server), "PING", "PONG");
}

TEST(running_out_of_descriptors_refuses_clients_and_passes)
{
    enum {
        LIMIT = 64
    };
    struct server *server = server_start("");
    /* Once each worker has answered, it has all the descriptors that it needs. */
    EXPECT(link_open(server), "PING", "PONG");
    EXPECT(link_open(server), "PING", "PONG");
    CHECK_INT(prlimit(server->process, RLIMIT_NOFILE, &((struct rlimit){LIMIT, LIMIT}), NULL), 0);
    int sockets[LIMIT];
    for (int i = 0; i < LIMIT; i++)
        sockets[i] = raw_connect(server->port);
    CHECK_TEXT(raw_receive(sockets[LIMIT - 1], 100), TOO_MANY_CLIENTS);
    RAW_EXPECT(sockets[0], "PING\r\n", "+PONG\r\n");
    CHECK_CONTAINS(test_read_file(server->log_path), "no file descriptors are left");
    for (int i = 0; i < LIMIT; i++)
        close(sockets[i]);
    WAIT_UNTIL(answers_at("127.0.0.1", server->port));
}

static void check_closed_with(const struct server *server, const char *request, const char *reply)
{
    int client = raw_connect(server->port);
    raw_send_text(client, request);
    CHECK_TEXT(raw_receive(client, 200), reply);
}

TEST(proto_max_bulk_len_limits_arguments_and_strings)
{
    struct server *server = server_start("--proto-max-bulk-len 1mb");
    struct link *link = link_open(server);
    check_closed_with(server, "*2\r\n$4\r\nECHO\r\n$1048577\r\n",
                      "-ERR Protocol error: invalid bulk length\r\n");
    CHECK_TEXT(ask(link, "SET k %01048576d", 0), "OK");
    EXPECT_ERROR(link, "APPEND k x", "exceeds maximum allowed size (proto-max-bulk-len)");
    EXPECT_ERROR(link, "CONFIG SET proto-max-bulk-len 4gb", "argument must be between");
}

TEST(client_query_buffer_limit_closes_the_client)
{
    struct server *server = server_start("--client-query-buffer-limit 1mb");
    int client = raw_connect(server->port);
    char *request = test_format("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2000000\r\n%01100000d", 0);
    CHECK(send(client, request, strlen(request), MSG_NOSIGNAL) > 0);
    CHECK_TEXT(raw_receive(client, 1), "");
    CHECK_CONTAINS(test_read_file(server->log_path), "over client-query-buffer-limit");
    EXPECT(link_open(server), "EXISTS k", "0");
}

TEST(requests_are_small_until_the_client_logs_in)
{
    struct server *server = server_start("--requirepass p");
    check_closed_with(server, "*11\r\n",
                      "-ERR Protocol error: unauthenticated multibulk length\r\n");
    check_closed_with(server, "*2\r\n$4\r\nAUTH\r\n$16385\r\n",
                      "-ERR Protocol error: unauthenticated bulk length\r\n");
    check_closed_with(server,
                      test_format("AUTH p\r\n*2\r\n$3\r\nDEL\r\n$20000\r\n%020000d\r\nQUIT\r\n", 0),
                      "+OK\r\n:0\r\n+OK\r\n");
}
