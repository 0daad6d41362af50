/* A client does not suffer for sharing a worker with a long script. */
#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <poll.h>

#include "tests/support/held_script.h"

enum {
    THREADS = 4
};

static struct server *server;
/* Connections go to the workers in turn. The first two of these share one. */
static struct link *scripter, *neighbour, *control, *producer;

static void start(const char *flags)
{
    server = server_start(test_format("--threads %d --busy-reply-threshold 0 %s", THREADS, flags));
    scripter = link_open(server);
    control = link_open(server);
    producer = link_open(server);
    link_open(server);
    neighbour = link_open(server);
}

static void hold_worker(void)
{
    script_hold(server, scripter, "", "return 1");
}

static void release_worker(void)
{
    script_release(server);
    CHECK_TEXT(link_receive(scripter), "1");
}

/* Blocked clients */

static void check_nothing_is_lost(const char *wait, const char *write, const char *look,
                                  const char *found)
{
    start("");
    EXPECT(control, "XGROUP CREATE s g $ MKSTREAM", "OK");
    link_send(neighbour, "%s", wait);
    WAIT_UNTIL(info_integer(control, "blocked_clients") == 1);
    hold_worker();
    link_close(neighbour);
    CHECK(!ask_for_error(producer, write));
    release_worker();
    EXPECT(control, look, found);
}

#define GONE(name, ...) \
    TEST_CASE(a_closed_##name##_takes_nothing, check_nothing_is_lost, __VA_ARGS__)
GONE(blpop, "BLPOP q 0", "RPUSH q a", "LLEN q", "1")
GONE(blmpop, "BLMPOP 0 1 q LEFT", "RPUSH q a", "LLEN q", "1")
GONE(bzpopmin, "BZPOPMIN z 0", "ZADD z 1 a", "ZCARD z", "1")
GONE(xreadgroup, "XREADGROUP GROUP g c BLOCK 0 NOACK STREAMS s >", "XADD s 1-1 f v",
     "XREADGROUP GROUP g d STREAMS s >", "[[s, [[1-1, [f, v]]]]]")

TEST(a_wait_that_has_timed_out_takes_nothing)
{
    start("");
    link_send(neighbour, "BLPOP q 0.5");
    WAIT_UNTIL(info_integer(control, "blocked_clients") == 1);
    hold_worker();
    EXPECT(control, "BLPOP later 0.5", "(nil)");
    EXPECT(producer, "RPUSH q a", "1");
    release_worker();
    CHECK_TEXT(link_receive(neighbour), "(nil)");
    EXPECT(control, "LLEN q", "1");
}

/* Readers */

enum {
    MESSAGE_BYTES = 100000
};

/* Sends until one request goes unanswered, and returns how many were sent. */
static int produce_until_throttled(const char *command, const char *tail)
{
    struct pollfd reply = {link_context(producer)->fd, POLLIN, 0};
    for (int sent = 1; sent < 100; sent++) {
        link_send(producer, "%s %0*d %s", command, MESSAGE_BYTES, 0, tail);
        if (poll(&reply, 1, sent > 10 ? 200 : -1) == 0)
            return sent;
        CHECK(link_receive(producer)[0] != '-');
    }
    FAIL("the producer was never made to wait");
}

static void check_producer_waits(const char *listens, const char *command, const char *tail)
{
    start("--client-output-buffer-limit 'pubsub 8mb 0 0' --notify-keyspace-events E$");
    CHECK(!ask_for_error(neighbour, listens));
    hold_worker();
    int sent = produce_until_throttled(command, tail);
    release_worker();
    CHECK(link_receive(producer)[0] != '-');
    while (sent > 0)
        sent -= strlen(link_receive(neighbour)) > MESSAGE_BYTES;
}

TEST_CASE(a_publisher_waits, check_producer_waits, "SUBSCRIBE c", "PUBLISH c", "")
TEST_CASE(a_notifying_writer_waits, check_producer_waits, "PSUBSCRIBE *", "SET", "v")
TEST_CASE(a_monitored_client_waits, check_producer_waits, "MONITOR", "EXISTS", "")

TEST(a_broadcasting_writer_waits)
{
    start("");
    int64_t id = ask_integer(neighbour, "CLIENT ID");
    CHECK(!ask_for_error(neighbour, "SUBSCRIBE __redis__:invalidate"));
    CHECK_TEXT(ask(control, "CLIENT TRACKING ON BCAST REDIRECT %" PRId64, id), "OK");
    hold_worker();
    produce_until_throttled("SET", "v");
    release_worker();
    CHECK_TEXT(link_receive(producer), "OK");
}
