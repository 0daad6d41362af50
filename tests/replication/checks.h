/* What the cases on replication share. */
#pragma once

#include "tests/support/replication.h"

#define NO_PINGS "--repl-ping-replica-period 3600"

/* Defines the cases NAME and NAME_in_redis, so that Redis vouches for what is expected. */
#define TEST_ON_BOTH(name)                               \
    static void check_##name(enum node_kind kind);       \
    TEST_CASE(name, check_##name, NODE_LAZYCACHE)        \
    TEST_CASE(name##_in_redis, check_##name, NODE_REDIS) \
    static void check_##name(enum node_kind kind)

/* Defines a case with lazycache as the replica of Redis, and one with it as the primary. */
#define TEST_EACH_WAY(name)                                                \
    static void check_##name(enum node_kind from, enum node_kind to);      \
    TEST_CASE(name##_from_redis, check_##name, NODE_REDIS, NODE_LAZYCACHE) \
    TEST_CASE(name##_to_redis, check_##name, NODE_LAZYCACHE, NODE_REDIS)   \
    static void check_##name(enum node_kind from, enum node_kind to)

/* The same, and one with lazycache on both sides. */
#define TEST_EVERY_WAY(name)                                                           \
    static void check_##name(enum node_kind from, enum node_kind to);                  \
    TEST_CASE(name##_between_lazycaches, check_##name, NODE_LAZYCACHE, NODE_LAZYCACHE) \
    TEST_EACH_WAY(name)

/* Defines a case for each of the later servers. */
#define TEST_WITH_PEERS(name)                                   \
    static void check_##name(enum node_kind peer);              \
    TEST_CASE(name##_redis_7_4, check_##name, NODE_REDIS_7_4)   \
    TEST_CASE(name##_redis_8_8, check_##name, NODE_REDIS_8_8)   \
    TEST_CASE(name##_valkey_9_1, check_##name, NODE_VALKEY_9_1) \
    static void check_##name(enum node_kind peer)

/* Defines the cases NAME and NAME_in_valkey, for what Debian's Redis is too old to vouch for. */
#define TEST_BESIDE_VALKEY(name)                               \
    static void check_##name(enum node_kind kind);             \
    TEST_CASE(name, check_##name, NODE_LAZYCACHE)              \
    TEST_CASE(name##_in_valkey, check_##name, NODE_VALKEY_9_1) \
    static void check_##name(enum node_kind kind)

#define AWAIT_REPLY(link, command, reply) \
    WAIT_SLOWLY_UNTIL(strcmp(ask(link, "%s", command), reply) == 0)
#define AWAIT_INFO(node, text) \
    WAIT_SLOWLY_UNTIL(strstr(ask((node).link, "INFO replication clients"), text))
#define AWAIT_LOG(node, text) \
    WAIT_SLOWLY_UNTIL(strstr(test_read_file((node).server->log_path), text))

#define EXPECT_SYNCS(primary, full, partial)          \
    CHECK_CONTAINS(ask((primary).link, "INFO stats"), \
                   test_format("sync_full:%d\r\nsync_partial_ok:%d\r", full, partial))

/* Points it at a port where nothing listens. It keeps its data and its place in the stream. */
void replica_follow_nobody(struct node replica);
/* Waits for the replica to catch up, and compares the data. */
void expect_same_data(struct node replica, struct node primary);
/* After SIGSTOP, this returns once the server has stopped; after SIGKILL, once it has gone. */
void node_signal(struct node node, int signal);
/* A socket that listens on a port from free_port(). */
int raw_listen(int port);
/* Fails if nobody comes. */
int raw_accept(int listener);
