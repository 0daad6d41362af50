#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "protocol/buffer.h"
#include "server/base/macros.h"
#include "tests/support/caller.h"

enum {
    MEGABYTE = 1 << 20
};

TEST(hello_switches_to_resp3_and_reset_switches_back)
{
    int raw = raw_connect(server_start("")->port);
    RAW_EXPECT(raw, "HELLO 4\r\n", "-NOPROTO unsupported protocol version\r\n");
    RAW_EXPECT(raw, "HELLO 3 SETNAME me\r\n",
               "%7\r\n$6\r\nserver\r\n$5\r\nredis\r\n$7\r\nversion\r\n$5\r\n7.4.0\r\n"
               "$5\r\nproto\r\n:3\r\n$2\r\nid\r\n:1\r\n$4\r\nmode\r\n$10\r\nstandalone\r\n"
               "$4\r\nrole\r\n$6\r\nmaster\r\n$7\r\nmodules\r\n*0\r\n");
    RAW_EXPECT(raw, "GET a\r\nCLIENT GETNAME\r\n", "_\r\n$2\r\nme\r\n");
    RAW_EXPECT(raw, "CONFIG GET maxkeys\r\n", "%1\r\n$7\r\nmaxkeys\r\n$1\r\n0\r\n");
    RAW_EXPECT(raw, "RESET\r\nGET a\r\n", "+RESET\r\n$-1\r\n");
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

    char *value = repeated("0123456789abcdefg", MEGABYTE);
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

/* The case is a process of its own, and the server that it starts inherits the filter. */
static void deny_system_call(unsigned number)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {COUNT_OF(steps), steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0)
        test_skip("this system has no seccomp filters");
}

static void it_serves_without(unsigned system_call)
{
    deny_system_call(system_call);
    struct server *server = server_start("--threads 1");
    struct link *links[] = {link_open(server), link_open(server)}, *publisher = link_open(server);
    for (size_t i = 0; i < COUNT_OF(links); i++)
        EXPECT(links[i], "SUBSCRIBE c", "[subscribe, c, 1]");
    /* The two writes go together, and so would use the ring. */
    EXPECT(publisher, "PUBLISH c m", "2");
    for (size_t i = 0; i < COUNT_OF(links); i++)
        CHECK_TEXT(link_receive(links[i]), "[message, c, m]");
    CHECK_CONTAINS(test_read_file(server->log_path), "io_uring is not available");
}
TEST_CASE(it_serves_where_io_uring_setup_is_denied, it_serves_without, SYS_io_uring_setup)
TEST_CASE(it_serves_where_io_uring_enter_is_denied, it_serves_without, SYS_io_uring_enter)
