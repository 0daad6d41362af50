#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "tests/support/resp3.h"

TEST(messages_reach_channels_patterns_and_shards)
{
    struct server *server = server_start("");
    struct link *listener = link_open(server), *speaker = link_open(server);
    EXPECT(listener, "SUBSCRIBE news", "[subscribe, news, 1]");
    EXPECT(listener, "PSUBSCRIBE n*", "[psubscribe, n*, 2]");
    EXPECT(listener, "SSUBSCRIBE news", "[ssubscribe, news, 1]");
    EXPECT(speaker, "PUBLISH news a", "2");
    EXPECT(speaker, "SPUBLISH news b", "1");
    EXPECT(speaker, "PUBLISH other c", "0");
    CHECK_TEXT(link_receive(listener), "[message, news, a]");
    CHECK_TEXT(link_receive(listener), "[pmessage, n*, news, a]");
    CHECK_TEXT(link_receive(listener), "[smessage, news, b]");

    EXPECT(speaker, "PUBSUB CHANNELS n*", "[news]");
    EXPECT(speaker, "PUBSUB SHARDCHANNELS x*", "[]");
    EXPECT(speaker, "PUBSUB NUMSUB news other", "[news, 1, other, 0]");
    EXPECT(speaker, "PUBSUB NUMPAT", "1");
    CHECK_CONTAINS(ask(speaker, "CLIENT LIST TYPE pubsub"), "flags=P db=0 sub=1 psub=1 ssub=1");
    EXPECT(speaker, "CLIENT KILL TYPE primary", "0");
    link_close(listener);
    WAIT_UNTIL(info_integer(speaker, "pubsubshard_channels") == 0);
    EXPECT(speaker, "PUBLISH news a", "0");
}

/* On one thread, the subscriber cannot have been closed between the two commands. */
TEST(a_killed_subscriber_is_not_counted)
{
    struct server *server = server_start("--threads 1");
    EXPECT(link_open(server), "SUBSCRIBE a", "[subscribe, a, 1]");
    RAW_EXPECT(raw_connect(server->port), "CLIENT KILL TYPE pubsub\r\nPUBLISH a b\r\n",
               ":1\r\n:0\r\n");
}

TEST(a_resp2_subscriber_may_only_listen)
{
    struct link *link = link_open(server_start(""));
    EXPECT(link, "UNSUBSCRIBE", "[unsubscribe, (nil), 0]");
    EXPECT(link, "SUBSCRIBE a", "[subscribe, a, 1]");
    EXPECT_ERROR(link, "GET a", "Can't execute 'get': only (P|S)SUBSCRIBE");
    EXPECT(link, "PING", "[pong, ]");
    EXPECT(link, "UNSUBSCRIBE", "[unsubscribe, a, 0]");
    EXPECT(link, "PING", "PONG");
    EXPECT(link, "PSUBSCRIBE a", "[psubscribe, a, 1]");
    EXPECT(link, "RESET", "RESET");
    EXPECT(link, "PUBLISH a b", "0");
}

TEST(a_resp3_subscriber_gets_pushes_between_replies)
{
    int socket = raw_connect_resp3(server_start("")->port);
    const char *message = ">3\r\n$7\r\nmessage\r\n$1\r\na\r\n$1\r\nb\r\n";
    RAW_EXPECT(socket, "SUBSCRIBE a\r\n", ">3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n");
    RAW_EXPECT(socket, "PUBLISH a b\r\nPING\r\n", test_format("%s:1\r\n+PONG\r\n", message));
    RAW_EXPECT(socket, "MULTI\r\nPUBLISH a b\r\nUNSUBSCRIBE\r\nEXEC\r\n",
               test_format("+OK\r\n+QUEUED\r\n+QUEUED\r\n%s*2\r\n:1\r\n"
                           ">3\r\n$11\r\nunsubscribe\r\n$1\r\na\r\n:0\r\n",
                           message));
}

static _Atomic bool is_done;

static void *publish_numbers(void *link)
{
    for (int next = 0; !is_done;) {
        for (int i = 0; i < 20; i++)
            link_queue(link, "PUBLISH numbers %d", next++);
        for (int i = 0; i < 20; i++)
            link_receive(link);
    }
    return NULL;
}

static long number_in(const char *message)
{
    CHECK_CONTAINS(message, "[message, numbers, ");
    return strtol(strrchr(message, ' '), NULL, 10);
}

TEST(messages_come_in_order_and_only_between_the_confirmations)
{
    struct server *server = server_start("");
    struct link *listener = link_open(server);
    pthread_t publisher;
    CHECK_INT(pthread_create(&publisher, NULL, publish_numbers, link_open(server)), 0);
    for (int round = 0; round < 300; round++) {
        EXPECT(listener, "SUBSCRIBE numbers", "[subscribe, numbers, 1]");
        long last = number_in(link_receive(listener));
        link_send(listener, "UNSUBSCRIBE");
        for (const char *reply;
             strcmp(reply = link_receive(listener), "[unsubscribe, numbers, 0]") != 0;)
            CHECK_INT(number_in(reply), ++last);
    }
    EXPECT(listener, "PING", "PONG");
    is_done = true;
    CHECK_INT(pthread_join(publisher, NULL), 0);
}

TEST(notifications_follow_the_configured_classes)
{
    struct server *server = server_start("--notify-keyspace-events Egx");
    struct link *listener = link_open(server), *writer = link_open(server);
    EXPECT(listener, "SUBSCRIBE __keyevent@0__:expired", "[subscribe, __keyevent@0__:expired, 1]");
    EXPECT(writer, "SET t v PX 20", "OK");
    CHECK_TEXT(link_receive(listener), "[message, __keyevent@0__:expired, t]");

    EXPECT(listener, "SUBSCRIBE __keyspace@3__:a", "[subscribe, __keyspace@3__:a, 2]");
    EXPECT(writer, "CONFIG SET notify-keyspace-events K$enm maxkeys 1", "OK");
    EXPECT(writer, "SELECT 3", "OK");
    EXPECT(writer, "GET a", "(nil)");
    EXPECT(writer, "SET a 1 EX 100", "OK");
    EXPECT(writer, "SET b 1", "OK");
    const char *events[] = {"keymiss", "new", "set", "evicted"};
    for (size_t i = 0; i < sizeof events / sizeof *events; i++)
        CHECK_TEXT(link_receive(listener),
                   test_format("[message, __keyspace@3__:a, %s]", events[i]));
    EXPECT(listener, "PING", "[pong, ]");
}

TEST(subscribers_and_monitors_do_not_time_out)
{
    struct server *server = server_start("");
    struct link *listener = link_open(server), *monitor = link_open(server);
    EXPECT(listener, "SUBSCRIBE a", "[subscribe, a, 1]");
    EXPECT(monitor, "MONITOR", "OK");
    EXPECT(link_open(server), "CONFIG SET timeout 1", "OK");
    int idlers[] = {raw_connect(server->port), raw_connect(server->port)}; /* one on each thread */
    CHECK_TEXT(raw_receive(idlers[0], 1), "");
    CHECK_TEXT(raw_receive(idlers[1], 1), "");
    EXPECT(listener, "PING", "[pong, ]");
    CHECK_CONTAINS(link_receive(monitor), "\"PING\"");
}
