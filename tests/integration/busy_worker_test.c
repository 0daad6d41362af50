/* A client does not suffer for sharing a worker with a long script. */
#include "server/base/macros.h"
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
