/* Clients that vanish. */
#include <sys/socket.h>
#include <unistd.h>

#include "tests/support/server.h"

static struct server *server;
static struct link *control;

static void start(const char *flags)
{
    server = server_start(flags);
    control = link_open(server);
}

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
