/* Clients that vanish, and memory that runs out. */
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "protocol/buffer.h"
#include "server/base/memory.h"
#include "tests/support/server.h"
#include "tests/support/usage.h"

enum {
    MEGABYTE = 1 << 20
};

static struct server *server;
static struct link *control;

static void start(const char *flags)
{
    server = server_start(flags);
    control = link_open(server);
}

/* Disconnects */

static void hang_up(int socket, bool resets)
{
    struct linger linger = {.l_onoff = resets};
    CHECK_INT(setsockopt(socket, SOL_SOCKET, SO_LINGER, &linger, sizeof linger), 0);
    close(socket);
}

/* Returns once the server has taken the client in, so that a later count includes it. */
static int connect_and_send(const char *text, size_t length)
{
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "PING\r\n", "+PONG\r\n");
    raw_send(socket, text, length);
    return socket;
}

static void wait_until_alone(void)
{
    WAIT_UNTIL(info_integer(control, "connected_clients") == 1);
}

static void check_every_cut(const char *requests, bool resets)
{
    start("");
    for (size_t length = 0; length < strlen(requests); length++)
        hang_up(connect_and_send(requests, length), resets);
    wait_until_alone();
    EXPECT(control, "DBSIZE", "0");

    int socket = connect_and_send(requests, strlen(requests));
    WAIT_UNTIL(ask_integer(control, "EXISTS a b") == 2);
    hang_up(socket, resets);
    EXPECT(control, "MGET a b", "[1, 22]");
}

#define REQUEST "*5\r\n$4\r\nMSET\r\n$1\r\na\r\n$1\r\n1\r\n$1\r\nb\r\n$2\r\n22\r\n"
#define TRANSACTION "WATCH a\r\nMULTI\r\nSET a 1\r\nSET b 22\r\nEXEC\r\n"
TEST_CASE(a_request_cut_by_a_close_does_nothing, check_every_cut, REQUEST, false)
TEST_CASE(a_request_cut_by_a_reset_does_nothing, check_every_cut, REQUEST, true)
TEST_CASE(a_transaction_cut_by_a_close_does_nothing, check_every_cut, TRANSACTION, false)
TEST_CASE(a_transaction_cut_by_a_reset_does_nothing, check_every_cut, TRANSACTION, true)

TEST(a_wait_that_is_cut_takes_nothing_and_runs_nothing_after_it)
{
    static const char *const waits[] = {"BLPOP list other 0", "BLMOVE list other LEFT LEFT 1000",
                                        "BZMPOP 0 1 zset MIN",
                                        "XREADGROUP GROUP g c BLOCK 0 STREAMS stream >"};
    start("");
    EXPECT(control, "XGROUP CREATE stream g $ MKSTREAM", "OK");
    for (size_t i = 0; i < 2 * sizeof waits / sizeof *waits; i++) {
        char *requests = test_format("%s\r\nSET after 1\r\n", waits[i / 2]);
        int socket = connect_and_send(requests, strlen(requests));
        WAIT_UNTIL(info_integer(control, "blocked_clients") == 1);
        hang_up(socket, i % 2);
        wait_until_alone();
        CHECK_INT(info_integer(control, "blocked_clients"), 0);
    }
    EXPECT(control, "RPUSH list a", "1");
    EXPECT(control, "ZADD zset 1 a", "1");
    EXPECT(control, "XADD stream 1-1 a 1", "1-1");
    EXPECT(control, "EXISTS list zset", "2");
    EXPECT(control, "EXISTS other after", "0");
    EXPECT(control, "XPENDING stream g - + 1", "[]");
}

/* The script runs until someone has failed to kill it, which is after its client has gone. */
static void check_script_without_client(int threads, bool resets)
{
    const char *request =
        "EVAL \"redis.call('SET', 'a', 1) redis.log(redis.LOG_WARNING, 'halfway') "
        "while not redis.call('INFO', 'errorstats'):find('UNKILLABLE') do end "
        "redis.call('SET', 'b', 2) return ('x'):rep(1e6)\" 0\r\n";
    start(test_format("--threads %d --busy-reply-threshold 1", threads));
    int socket = connect_and_send(request, strlen(request));
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "halfway"));
    hang_up(socket, resets);
    WAIT_UNTIL(ask_for_error(control, "PING"));
    EXPECT_ERROR(control, "SCRIPT KILL", "UNKILLABLE");
    WAIT_UNTIL(!ask_for_error(control, "GET a"));
    EXPECT(control, "MGET a b", "[1, 2]");
    wait_until_alone();
}
TEST_CASE(a_script_finishes_after_a_close, check_script_without_client, 2, false)
TEST_CASE(a_script_finishes_after_a_reset, check_script_without_client, 1, true)

/* Failed allocation */

/* From now on the server can map only that much more. */
static void leave_room(size_t bytes)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer maps its heap in advance");
    server_await_workers(server); /* a thread that is still starting has more to map */
    rlim_t limit = usage_bytes(server->process, "VmSize") + bytes;
    CHECK_INT(prlimit(server->process, RLIMIT_AS, &((struct rlimit){limit, limit}), NULL), 0);
}

/* Sends zeros until the value is whole or the server hangs up. */
static void send_large(int socket, const char *head, size_t megabytes)
{
    static const char zeros[MEGABYTE];
    raw_send_text(socket, test_format("%s$%zu\r\n", head, megabytes * MEGABYTE));
    while (megabytes > 0 && send(socket, zeros, MEGABYTE, MSG_NOSIGNAL) == MEGABYTE)
        megabytes--;
    if (megabytes == 0)
        raw_send_text(socket, "\r\n");
}

TEST(a_size_that_a_client_chose_fails_only_that_client)
{
    /* The advisor's thread could ask for memory just when a client has taken the last of it. */
    start("--threads 1 --maxmemory 0 --advisor no");
    EXPECT(control, "SET kept value", "OK");
    EXPECT(control, "SETRANGE text 9999 a", "10000");
    EXPECT(control, "SETRANGE large 999999 a", "1000000");
    leave_room(32 * MEGABYTE);

    EXPECT_ERROR(control, "SETRANGE kept 400000000 a", "OOM");
    EXPECT_ERROR(control, "SETBIT new 3000000000 1", "OOM");
    EXPECT_ERROR(control, "LCS text text", "memory");
    EXPECT_ERROR(control, "EVAL \"return #('x'):rep(2e8)\" 0", "memory");

    int socket = raw_connect(server->port);
    send_large(socket, "*3\r\n$3\r\nSET\r\n$4\r\nkept\r\n", 400);
    CHECK_TEXT(raw_receive(socket, 1), "");
    CHECK_CONTAINS(test_read_file(server->log_path), "no memory for its requests");

    raw_send_text(socket = raw_connect(server->port), "MGET");
    for (int i = 0; i < 400; i++)
        raw_send_text(socket, " large");
    raw_send_text(socket, "\r\n");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "no memory for its replies"));
    EXPECT(control, "MGET kept new", "[value, (nil)]");
}

TEST(a_size_that_a_client_chose_fails_only_its_wait)
{
    start("--threads 1 --maxmemory 0 --advisor no");
    /* The request fits. The copy that would wait, and a place in line for each key, do not. */
    enum {
        KEYS = 1000000
    };
    leave_room(56 * MEGABYTE);
    int socket = raw_connect(server->port);
    raw_send_text(socket, test_format("*%d\r\n$5\r\nBLPOP\r\n", KEYS + 2));
    struct buffer keys = {0};
    for (int i = 0; i < KEYS; i++)
        buffer_append(&keys, bytes_of("$1\r\nq\r\n"));
    raw_send(socket, keys.data, keys.length);
    buffer_release(&keys);
    RAW_EXPECT(socket, "$1\r\n0\r\n", "-OOM");
    CHECK_INT(info_integer(control, "blocked_clients"), 0);
    EXPECT(control, "RPUSH q a", "1");
}

TEST(a_size_that_a_client_chose_fails_only_its_transaction)
{
    start("--threads 1 --maxmemory 0 --advisor no");
    leave_room(8 * MEGABYTE);
    /* The first error of a kind takes memory to count. */
    EXPECT_ERROR(control, "SETRANGE a 400000000 a", "OOM");
    EXPECT(control, "MULTI", "OK");
    const char *write = test_format("SET a %015000d", 0), *error;
    while (!(error = ask_for_error(control, write)))
        continue;
    CHECK_CONTAINS(error, "OOM");
    EXPECT_ERROR(control, "EXEC", "EXECABORT");
    EXPECT(control, "GET a", "(nil)");
}

TEST(a_server_with_no_memory_left_says_so)
{
    start("--threads 1 --maxmemory 0");
    leave_room(8 * MEGABYTE);
    link_send(control, "EVAL \"local v = ('x'):rep(1000) "
                       "for i = 1, 1e6 do redis.call('HSET', 'h', i, v) end\" 0");
    int status = server_wait(server);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 1);
    CHECK_CONTAINS(test_read_file(server->log_path), "Out of memory allocating");
}
