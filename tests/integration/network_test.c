#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/buffer.h"
#include "tests/support/fill.h"

enum {
    MEGABYTE = 1 << 20
};

static char *repeat(const char *text, size_t times)
{
    size_t length = strlen(text);
    char *all = test_format("%*s", (int)(length * times), "");
    for (size_t i = 0; i < length * times; i++)
        all[i] = text[i % length];
    return all;
}

TEST(a_request_may_arrive_a_byte_at_a_time)
{
    struct server *server = server_start("");
    struct link *watcher = link_open(server);
    int raw = raw_connect(server->port);
    const char *requests = "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$2\r\nhi\r\nGET a\r\n";
    for (const char *byte = requests; *byte; byte++) {
        raw_send(raw, byte, 1);
        EXPECT(watcher, "PING", "PONG");
    }
    RAW_EXPECT(raw, "", "+OK\r\n$2\r\nhi\r\n");
}

TEST(hello_switches_to_resp3_and_reset_switches_back)
{
    int raw = raw_connect(server_start("")->port);
    RAW_EXPECT(raw, "HELLO 4\r\n", "-NOPROTO unsupported protocol version\r\n");
    RAW_EXPECT(raw, "HELLO 3 SETNAME me\r\n",
               "%7\r\n$6\r\nserver\r\n$5\r\nredis\r\n$7\r\nversion\r\n$6\r\n7.0.15\r\n"
               "$5\r\nproto\r\n:3\r\n$2\r\nid\r\n:1\r\n$4\r\nmode\r\n$10\r\nstandalone\r\n"
               "$4\r\nrole\r\n$6\r\nmaster\r\n$7\r\nmodules\r\n*0\r\n");
    RAW_EXPECT(raw, "GET a\r\nCLIENT GETNAME\r\n", "_\r\n$2\r\nme\r\n");
    RAW_EXPECT(raw, "CONFIG GET maxkeys\r\n", "%1\r\n$7\r\nmaxkeys\r\n$1\r\n0\r\n");
    RAW_EXPECT(raw, "RESET\r\nGET a\r\n", "+RESET\r\n$-1\r\n");
}

TEST(a_protocol_error_comes_after_the_earlier_replies_and_closes)
{
    int raw = raw_connect(server_start("")->port);
    raw_send_text(raw, "PING\r\n*1\r\n$x\r\nPING\r\n");
    CHECK_TEXT(raw_receive(raw, 1000), "+PONG\r\n-ERR Protocol error: invalid bulk length\r\n");
}

TEST(quit_and_a_half_close_still_get_their_replies)
{
    int port = server_start("")->port, raw = raw_connect(port);
    raw_send_text(raw, "QUIT\r\nPING\r\n");
    CHECK_TEXT(raw_receive(raw, 1000), "+OK\r\n");

    raw = raw_connect(port);
    raw_send_text(raw, repeat("PING\r\n", 5000));
    CHECK_INT(shutdown(raw, SHUT_WR), 0);
    CHECK_TEXT(raw_receive(raw, MEGABYTE), repeat("+PONG\r\n", 5000));
}

static void a_long_pipeline_is_sent_before_any_reply_is_read(const char *flags)
{
    enum {
        REQUESTS = 200000
    };
    int raw = raw_connect(server_start(flags)->port);
    RAW_EXPECT(raw, test_format("SET a %0100d\r\n", 0), "+OK\r\n");
    raw_send_text(raw, repeat(test_format("%-100s\r\n", "GET a"), REQUESTS));
    char *expected = repeat(test_format("$100\r\n%0100d\r\n", 0), REQUESTS);
    CHECK(strcmp(raw_receive(raw, strlen(expected)), expected) == 0);
}
TEST_CASE(a_long_pipeline_does_not_deadlock, a_long_pipeline_is_sent_before_any_reply_is_read, "")
TEST_CASE(a_long_pipeline_does_not_deadlock_without_io_uring,
          a_long_pipeline_is_sent_before_any_reply_is_read, "--io-uring no")

TEST(a_client_that_never_reads_is_paused_and_costs_no_data)
{
    struct server *server = server_start("--threads 1 --maxmemory 8mb");
    struct link *link = link_open(server);
    fill_keys(link, "big", 0, 4, MEGABYTE, "");
    raw_send_text(raw_connect(server->port), repeat("GET big0\r\n", 2000));
    WAIT_UNTIL(info_integer(link, "mem_clients_normal") > MEGABYTE);
    for (int i = 0; i < 200; i++)
        EXPECT(link, "PING", "PONG");
    CHECK(info_integer(link, "mem_clients_normal") < 8 * MEGABYTE);
    CHECK(info_integer(link, "keyspace_hits") < 100);
    EXPECT(link, "DBSIZE", "4");
}

TEST(an_announced_length_reserves_no_memory)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    for (int i = 0; i < 10; i++) {
        int raw = raw_connect(server->port);
        RAW_EXPECT(raw, "PING\r\n*2000000000\r\n$500000000\r\nab", "+PONG\r\n");
        raw_send_text(raw, "cd");
    }
    WAIT_UNTIL(info_integer(link, "mem_clients_normal") > 0);
    CHECK(info_integer(link, "mem_clients_normal") < 2 * MEGABYTE);
}

TEST(wide_commands_and_large_values_pass_whole)
{
    struct link *link = link_open(server_start(""));
    struct buffer pairs = {0};
    for (int i = 0; i < 50000; i++)
        buffer_printf(&pairs, " key%d %d", i, i);
    CHECK_TEXT(ask(link, "MSET %s", pairs.data), "OK");
    CHECK_INT(ask_integer(link, "EXISTS %s", pairs.data), 50000);
    buffer_release(&pairs);

    char *value = repeat("0123456789abcdefg", MEGABYTE);
    CHECK_TEXT(ask(link, "SET big %s", value), "OK");
    CHECK(strcmp(ask(link, "GET big"), value) == 0);
}

static void check_ping(const char *where)
{
    char *output;
    CHECK_INT(test_shell(test_format("redis-cli %s ping", where), &output), 0);
    CHECK_TEXT(output, "PONG\n");
}

TEST(it_listens_on_loopback_and_on_a_unix_socket)
{
    char *path = test_scratch_path("socket");
    struct server *server = server_start(test_format("--unixsocket %s", path));
    EXPECT(link_open(server), "CONFIG GET bind", "[bind, 127.0.0.1 -::1]");
    check_ping(test_format("-s %s", path));
    server_stop(server);
    CHECK(access(path, F_OK) != 0);
}

TEST(it_listens_on_ipv6)
{
    struct server *server = server_start("");
    if (!strstr(test_read_file(server->log_path), "Listening on ::1"))
        test_skip("this machine has no IPv6 loopback");
    check_ping(test_format("-h ::1 -p %d", server->port));
}

TEST(a_port_in_use_stops_the_start_with_the_reason)
{
    char *output;
    CHECK_INT(test_shell(test_format("%s --port %d", test_program_path("lazycache-server"),
                                     server_start("")->port),
                         &output),
              1);
    CHECK_CONTAINS(output, "Address already in use");
}

TEST(sigint_and_shutdown_exit_cleanly_with_clients_connected)
{
    struct server *server = server_start("");
    EXPECT(link_open(server), "MULTI", "OK");
    CHECK_INT(kill(server->process, SIGINT), 0);
    CHECK_INT(server_wait(server), 0);

    server = server_start("");
    int raw = raw_connect(server->port);
    raw_send_text(raw, "SHUTDOWN NOSAVE\r\n");
    CHECK_TEXT(raw_receive(raw, 100), "");
    CHECK_INT(server_wait(server), 0);
}

TEST(a_password_guards_every_other_command)
{
    struct link *link = link_open(server_start("--requirepass secret"));
    EXPECT(link, "GET a", "-NOAUTH Authentication required.");
    EXPECT_ERROR(link, "HELLO 2", "-NOAUTH");
    EXPECT_ERROR(link, "AUTH wrong", "-WRONGPASS");
    EXPECT(link, "AUTH secret", "OK");
    EXPECT(link, "GET a", "(nil)");
    EXPECT(link, "RESET", "RESET");
    EXPECT_ERROR(link, "GET a", "-NOAUTH");
    CHECK_CONTAINS(ask(link, "HELLO 2 AUTH default secret"), "proto, 2");
}

TEST(a_client_on_another_thread_can_be_listed_and_killed)
{
    struct server *server = server_start("");
    struct link *link = link_open(server);
    int raw = raw_connect(server->port);
    RAW_EXPECT(raw, "CLIENT SETNAME other\r\nCLIENT SETINFO lib-name lib\r\nSELECT 3\r\n",
               "+OK\r\n+OK\r\n+OK\r\n");
    const char *line = ask(link, "CLIENT LIST ID 2");
    CHECK(strstr(line, " name=other ") && strstr(line, " db=3 ") && strstr(line, " lib-name=lib "));
    EXPECT(link, "CLIENT KILL ID 2", "1");
    CHECK_TEXT(raw_receive(raw, 100), "");
    WAIT_UNTIL(info_integer(link, "connected_clients") == 1);
}
