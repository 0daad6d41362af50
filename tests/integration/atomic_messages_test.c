/* Nobody hears of a script or a transaction until it has ended. */
#include "server/base/macros.h"
#include "tests/support/held_script.h"
#include "tests/support/resp3.h"

#define INVALIDATE_K ">2\r\n$10\r\ninvalidate\r\n*1\r\n$1\r\nk\r\n"

static struct server *server;
/* Each has a worker of its own. */
static struct link *scripter, *listener, *control;

static void start(const char *flags)
{
    server = server_start(test_format("--threads 4 --busy-reply-threshold 0 %s", flags));
    scripter = link_open(server);
    listener = link_open(server);
    control = link_open(server);
}

/* Whatever has been pushed comes ahead of the next reply. */
static void expect_silence(void)
{
    EXPECT(listener, "PING", "[pong, ]");
}

TEST(messages_and_notifications_come_together_at_the_end)
{
    start("--notify-keyspace-events E$");
    EXPECT(listener, "PSUBSCRIBE *", "[psubscribe, *, 1]");
    script_hold(server, scripter,
                "local count = redis.call('PUBLISH', 'c', 'first') redis.call('SET', 'a', 1)",
                "redis.call('SET', 'b', 2) return count");
    expect_silence();
    EXPECT(control, "PUBLISH c other", "1");
    script_release(server);

    const char *messages[] = {"c, other", "c, first", "__keyevent@0__:set, a",
                              "__keyevent@0__:set, b"};
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        CHECK_TEXT(link_receive(listener), test_format("[pmessage, *, %s]", messages[i]));
    CHECK_TEXT(link_receive(scripter), "1");
}

TEST(monitor_lines_come_together_at_the_end)
{
    start("");
    EXPECT(listener, "MONITOR", "OK");
    script_hold(server, scripter, "redis.call('SET', 'a', 1)", "");
    EXPECT(control, "ECHO meanwhile", "meanwhile");
    script_release(server);
    for (const char *line; !strstr(line = link_receive(listener), "meanwhile");)
        CHECK(!strstr(line, "EVAL") && !strstr(line, "lua]"));
    CHECK_CONTAINS(link_receive(listener), "EVAL");
}

/* It also serves the clients of its own worker from inside itself. */
static void check_invalidation_waits(const char *options, int threads)
{
    server = server_start(test_format("--threads %d --busy-reply-threshold 1", threads));
    scripter = link_open(server);
    int tracker = raw_connect_resp3(server->port);
    RAW_EXPECT(tracker, test_format("CLIENT TRACKING ON %s\r\nGET k\r\n", options), "+OK\r\n_\r\n");
    script_hold(server, scripter, "redis.call('SET', 'k', 1)", "");
    WAIT_UNTIL(strstr(test_read_file(server->log_path), "BUSY"));
    for (int i = 0; i < 2; i++)
        RAW_EXPECT(tracker, "UNWATCH\r\n", "+OK\r\n");
    script_release(server);
    RAW_EXPECT(tracker, "", INVALIDATE_K);
}

TEST_CASE(an_invalidation_waits, check_invalidation_waits, "", 4)
TEST_CASE(an_invalidation_waits_on_one_thread, check_invalidation_waits, "", 1)
TEST_CASE(a_broadcast_waits_on_one_thread, check_invalidation_waits, "BCAST", 1)

TEST(a_script_counts_the_same_subscribers_throughout)
{
    start("");
    script_hold(server, scripter, "local first = redis.call('PUBLISH', 'c', 1)",
                "return {first, redis.call('PUBLISH', 'c', 2)}");
    link_send(listener, "SUBSCRIBE c");
    EXPECT(control, "BLPOP pause 0.05", "(nil)");
    script_release(server);
    CHECK_TEXT(link_receive(scripter), "[0, 0]");
    CHECK_TEXT(link_receive(listener), "[subscribe, c, 1]");
    expect_silence();
}

TEST(a_subscriber_may_leave_meanwhile)
{
    start("");
    EXPECT(listener, "SUBSCRIBE c", "[subscribe, c, 1]");
    script_hold(server, scripter, "local count = redis.call('PUBLISH', 'c', 1)", "return count");
    EXPECT(listener, "RESET", "RESET");
    script_release(server);
    CHECK_TEXT(link_receive(scripter), "1");
    EXPECT(listener, "PING", "PONG");
}

TEST(a_transaction_hears_itself_only_while_it_is_subscribed)
{
    start("");
    EXPECT(listener, "SUBSCRIBE c", "[subscribe, c, 1]");
    RAW_EXPECT(raw_connect_resp3(server->port),
               "MULTI\r\nPUBLISH c 1\r\nSUBSCRIBE c\r\nPUBLISH c 2\r\nEXEC\r\nPING\r\n",
               "+OK\r\n+QUEUED\r\n+QUEUED\r\n+QUEUED\r\n"
               "*3\r\n:1\r\n>3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n:2\r\n"
               ">3\r\n$7\r\nmessage\r\n$1\r\nc\r\n$1\r\n2\r\n+PONG\r\n");
    CHECK_TEXT(link_receive(listener), "[message, c, 1]");
    CHECK_TEXT(link_receive(listener), "[message, c, 2]");
    expect_silence();
}

TEST(a_script_that_never_stops_publishing_closes_its_subscriber)
{
    start("--client-output-buffer-limit 'pubsub 1mb 0 0'");
    EXPECT(listener, "SUBSCRIBE c", "[subscribe, c, 1]");
    CHECK_BETWEEN(ask_integer(scripter, "EVAL \"local text, sent = ('x'):rep(1000), 0 "
                                        "while redis.call('PUBLISH', 'c', text) > 0 do "
                                        "sent = sent + 1 end return sent\" 0"),
                  1000, 1100);
    CHECK_INT(info_integer(control, "client_output_buffer_limit_disconnections"), 1);
}

TEST(what_is_held_for_a_client_with_no_limit_is_bounded_too)
{
    start("--client-output-buffer-limit 'pubsub 0 0 0'");
    EXPECT(listener, "SUBSCRIBE c", "[subscribe, c, 1]");
    EXPECT(scripter,
           "EVAL \"local text = ('x'):rep(2^20) for sent = 1, 200 do "
           "if redis.call('PUBLISH', 'c', text) == 0 then return sent end end\" 0",
           "129");
}

TEST(a_long_script_broadcasts_every_change_within_the_output_limit)
{
    start("--client-output-buffer-limit 'pubsub 1mb 0 0'");
    const char *id = test_format("%s", ask(listener, "CLIENT ID"));
    CHECK(!ask_for_error(listener, "SUBSCRIBE __redis__:invalidate"));
    CHECK_TEXT(ask(control, "CLIENT TRACKING ON BCAST PREFIX k REDIRECT %s", id), "OK");

    EXPECT(scripter, "EVAL \"for i = 1, 20000 do redis.call('SET', 'k' .. i, 1) end\" 0", "(nil)");
    for (int heard = 0; heard < 20000;)
        for (const char *text = link_receive(listener); (text = strchr(text + 1, 'k'));)
            heard++;
    expect_silence();

    EXPECT(scripter,
           "EVAL \"for i = 1, 1e5 do redis.call('SET', 'k' .. i, 1) end "
           "return redis.call('PUBLISH', '__redis__:invalidate', '')\" 0",
           "0");
}

static void check_last_reply(const char *listens, const char *heard, const char *ends,
                             const char *reply)
{
    start("");
    int socket = raw_connect_resp3(server->port);
    RAW_EXPECT(socket, listens, heard);
    RAW_EXPECT(socket, ends, reply);
    CHECK_TEXT(raw_receive(socket, 1), "");
}

TEST_CASE(nothing_follows_quit, check_last_reply, "MONITOR\r\n", "+OK\r\n", "QUIT\r\n", "+OK\r\n")
TEST_CASE(nothing_follows_reset, check_last_reply, "MONITOR\r\n", "+OK\r\n", "RESET\r\nQUIT\r\n",
          "+RESET\r\n+OK\r\n")
TEST(nothing_follows_a_protocol_error)
{
    start("");
    int socket = raw_connect(server->port);
    RAW_EXPECT(socket, "MONITOR\r\n", "+OK\r\n");
    raw_send_text(socket, "PING\r\n*x\r\n");
    CHECK_TEXT(strstr(raw_receive(socket, 1000), "-ERR"),
               "-ERR Protocol error: invalid multibulk length\r\n");
}
