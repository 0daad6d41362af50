/* What one client is told or has done is in order with what another sees, across threads. */
#include <unistd.h>

#include "tests/support/resp3.h"

enum {
    ROUNDS = 150
};

#define INVALIDATE(letter) ">2\r\n$10\r\ninvalidate\r\n*1\r\n$1\r\n" letter "\r\n"
#define MESSAGE(letter) ">3\r\n$7\r\nmessage\r\n$1\r\nc\r\n$1\r\n" letter "\r\n"
#define SUBSCRIBED ">3\r\n$9\r\nsubscribe\r\n$1\r\nc\r\n:1\r\n"

static struct server *server;
static struct link *control;

static void start(const char *flags)
{
    control = link_open(server = server_start(test_format("--threads 4 %s", flags)));
}

static void block(int socket, const char *request)
{
    raw_send_text(socket, request);
    WAIT_UNTIL(info_integer(control, "blocked_clients") == 1);
}

/* Blocking commands */

TEST(a_woken_move_is_answered_before_its_own_invalidation)
{
    start("");
    int mover = raw_connect_resp3(server->port);
    RAW_EXPECT(mover, "CLIENT TRACKING ON\r\n", "+OK\r\n");
    for (int i = 0; i < ROUNDS; i++) {
        RAW_EXPECT(mover, "LLEN d\r\n", test_format(":%d\r\n", i));
        block(mover, "BLMOVE s d LEFT LEFT 0\r\n");
        EXPECT(control, "RPUSH s x", "1");
        RAW_EXPECT(mover, "", "$1\r\nx\r\n" INVALIDATE("d"));
    }
}

TEST(a_woken_pop_is_answered_before_its_own_notification)
{
    start("--notify-keyspace-events Ez");
    int popper = raw_connect_resp3(server->port);
    RAW_EXPECT(popper, "SUBSCRIBE __keyevent@0__:zpopmin\r\n",
               ">3\r\n$9\r\nsubscribe\r\n$22\r\n__keyevent@0__:zpopmin\r\n:1\r\n");
    for (int i = 0; i < ROUNDS; i++) {
        block(popper, "BZPOPMIN z 0\r\n");
        EXPECT(control, "ZADD z 1 x", "1");
        RAW_EXPECT(popper, "",
                   "*3\r\n$1\r\nz\r\n$1\r\nx\r\n,1\r\n"
                   ">3\r\n$7\r\nmessage\r\n$22\r\n__keyevent@0__:zpopmin\r\n$1\r\nz\r\n");
    }
}

static void check_messages_around(bool is_served)
{
    start("");
    int popper = raw_connect_resp3(server->port);
    RAW_EXPECT(popper, "SUBSCRIBE c\r\n", SUBSCRIBED);
    int64_t id = ask_integer(control, "CLIENT ID") + 1;
    for (int i = 0; i < ROUNDS; i++) {
        block(popper, "BLPOP q 0\r\n");
        link_queue(control, "PUBLISH c a");
        link_queue(control, "%s",
                   is_served ? "RPUSH q x" : test_format("CLIENT UNBLOCK %lld", (long long)id));
        link_send(control, "PUBLISH c b");
        for (int reply = 0; reply < 3; reply++)
            CHECK_TEXT(link_receive(control), "1");
        RAW_EXPECT(popper, "",
                   is_served ? MESSAGE("a") "*2\r\n$1\r\nq\r\n$1\r\nx\r\n" MESSAGE("b")
                             : MESSAGE("a") "_\r\n" MESSAGE("b"));
    }
}
TEST_CASE(messages_keep_their_places_around_a_wakeup, check_messages_around, true)
TEST_CASE(messages_keep_their_places_around_an_unblocking, check_messages_around, false)

/* Leaving */

static long long id_of(int socket)
{
    raw_send_text(socket, "CLIENT ID\r\n");
    long long id = 0;
    for (char byte; (byte = *raw_receive(socket, 1)) != '\n';)
        id = byte >= '0' && byte <= '9' ? id * 10 + byte - '0' : id;
    return id;
}

static void check_departure(bool is_killed)
{
    static const char *const questions[][2] = {
        {"PUBSUB NUMSUB c", "[c, 0]"}, {"PUBSUB CHANNELS", "[]"},       {"PUBSUB NUMPAT", "0"},
        {"PUBLISH c x", "0"},          {"CLIENT LIST TYPE pubsub", ""},
    };
    static const char *const counts[] = {"connected_clients:2\r", "blocked_clients:0\r",
                                         "tracking_clients:1\r",  "pubsub_clients:0\r",
                                         "watching_clients:0\r",  "pubsub_channels:0\r"};
    start("--maxclients 3");
    int tracker = raw_connect_resp3(server->port);
    for (int i = 0; i < ROUNDS; i++) {
        int target = raw_connect_resp3(server->port);
        long long id = id_of(target);
        RAW_EXPECT(target, "CLIENT TRACKING ON\r\nWATCH w\r\nSUBSCRIBE c\r\nPSUBSCRIBE p\r\n",
                   "+OK\r\n+OK\r\n" SUBSCRIBED ">3\r\n$10\r\npsubscribe\r\n$1\r\np\r\n:2\r\n");
        RAW_EXPECT(tracker, test_format("CLIENT TRACKING ON REDIRECT %lld\r\nTYPE none\r\n", id),
                   "+OK\r\n+none\r\n");
        if (is_killed) {
            block(target, "BLPOP q 0\r\n");
            link_queue(control, "CLIENT KILL ID %lld", id);
        } else {
            RAW_EXPECT(target, "QUIT\r\n", "+OK\r\n");
        }
        link_queue(control, "SET none 1");
        for (size_t q = 0; q < sizeof questions / sizeof *questions; q++)
            link_queue(control, "%s", questions[q][0]);
        link_send(control, "INFO clients stats");

        if (is_killed)
            CHECK_TEXT(link_receive(control), "1");
        CHECK_TEXT(link_receive(control), "OK");
        for (size_t q = 0; q < sizeof questions / sizeof *questions; q++)
            CHECK_TEXT(link_receive(control), questions[q][1]);
        const char *info = link_receive(control);
        for (size_t c = 0; c < sizeof counts / sizeof *counts; c++)
            CHECK_CONTAINS(info, counts[c]);
        RAW_EXPECT(tracker, "PING\r\n",
                   test_format(">2\r\n$21\r\ntracking-redir-broken\r\n:%lld\r\n+PONG\r\n", id));
        EXPECT(control, "DEL none", "1");
        close(target);
    }
}
TEST_CASE(a_client_is_gone_once_its_quit_is_answered, check_departure, false)
TEST_CASE(a_client_is_gone_once_its_killing_is_answered, check_departure, true)

TEST(a_client_that_quits_and_does_not_read_can_still_be_killed)
{
    start("");
    EXPECT(control, "SETRANGE big 20000000 x", "20000001");
    int hoarder = raw_connect(server->port);
    long long id = id_of(hoarder);
    raw_send_text(hoarder, "GET big\r\nQUIT\r\n");
    WAIT_UNTIL(strstr(ask(control, "CLIENT LIST ID %lld", id), "cmd=quit"));
    WAIT_UNTIL(ask_integer(control, "CLIENT KILL ID %lld", id) == 1);
    WAIT_UNTIL(info_integer(control, "reply_allowance_used") == 0);
}
