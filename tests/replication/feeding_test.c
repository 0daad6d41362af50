/* A replica must be sent what all the writers wrote, and not one writer's share. */
#include <signal.h>
#include <stdlib.h>

#include "tests/replication/checks.h"

TEST(a_replica_is_fed_between_the_turns_of_a_round)
{
    enum {
        WRITERS = 50,
        VALUE_BYTES = 100000,
        BYTES_IN_A_TURN = 256 * 1024
    };
    static const char name[] = "total_net_repl_output_bytes:";
    struct node primary = node_start(NODE_LAZYCACHE, "--threads 1 --enable-debug-command yes");
    struct node replica = replica_start(NODE_LAZYCACHE, primary, "");
    struct link *writers[WRITERS];
    for (size_t i = 0; i < WRITERS; i++)
        EXPECT(writers[i] = link_open(primary.server), "MULTI", "OK");
    for (size_t i = 0; i < WRITERS; i++) {
        CHECK_TEXT(ask(writers[i], "SET %zu %0*d", i, VALUE_BYTES, 0), "QUEUED");
        EXPECT(writers[i], "DEBUG SLEEP 0.001", "QUEUED");
        EXPECT(writers[i], "INFO stats", "QUEUED");
    }

    /* It finds all of them waiting, so they make one round. */
    node_signal(primary, SIGSTOP);
    for (size_t i = 0; i < WRITERS; i++)
        link_send(writers[i], "EXEC");
    node_signal(primary, SIGCONT);
    int64_t most = 0;
    for (size_t i = 0; i < WRITERS; i++) {
        const char *field = strstr(link_receive(writers[i]), name);
        CHECK(field);
        int64_t sent = strtoll(field + strlen(name), NULL, 10);
        most = sent > most ? sent : most;
    }
    CHECK_BETWEEN(most, 3 * BYTES_IN_A_TURN, WRITERS * VALUE_BYTES);
    expect_same_data(replica, primary);
    EXPECT_SYNCS(primary, 1, 0);
}

TEST(writers_wait_for_a_busy_feeder_but_not_for_a_stopped_replica)
{
    enum {
        WRITES = 3,
        VALUE_BYTES = 9 * 1024 * 1024
    };
    struct node primary = node_start(NODE_LAZYCACHE, "--threads 3 --busy-reply-threshold 3600000");
    struct link *writer = link_open(primary.server);
    EXPECT(writer, "PING", "PONG");
    int replica = raw_connect(primary.server->port);
    raw_send_text(replica, "PSYNC ? -1\r\n");
    AWAIT_INFO(primary, "state=online");

    /* Connections are dealt to the workers in turn, so the third from now shares the replica's. */
    struct link *hog = NULL;
    for (int i = 0; i < 3; i++)
        EXPECT(hog = link_open(primary.server), "PING", "PONG");
    link_send(hog, "EVAL \"redis.log(redis.LOG_WARNING, 'hogging') while true do end\" 0");
    AWAIT_LOG(primary, "hogging");

    CHECK_TEXT(ask(writer, "SET k %0*d", VALUE_BYTES, 0), "OK");
    link_send(writer, "DEL k");
    AWAIT_INFO(primary, "blocked_clients:1");
    CHECK_INT(ask_integer(primary.link, "STRLEN k"), VALUE_BYTES);

    /* The feeder then fills the socket, which nobody reads. */
    EXPECT(primary.link, "SCRIPT KILL", "OK");
    CHECK_TEXT(link_receive(writer), "1");
    for (int i = 0; i < WRITES; i++)
        CHECK_TEXT(ask(writer, "SET k %0*d", VALUE_BYTES, 0), "OK");
    CHECK_INT(info_integer(primary.link, "connected_slaves"), 1);
}
