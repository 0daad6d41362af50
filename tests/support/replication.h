/* Primaries and replicas for a case, each of which is lazycache or a real peer. */
#pragma once

#include <unistd.h>

#include "tests/support/server.h"

/* For what takes a server's tick or two. Asking all the while would cost more than the case. */
#define WAIT_SLOWLY_UNTIL(condition) WAIT_UNTIL((condition) || (usleep(20 * 1000), false))

enum node_kind {
    NODE_LAZYCACHE,
    NODE_REDIS, /* Debian's */
    NODE_REDIS_7_4,
    NODE_REDIS_8_8,
    NODE_VALKEY_9_1
};

struct node {
    struct server *server;
    struct link *link;
};

/*
 * It has a snapshot file of its own, four threads if it is ours, and no delay before a sync or a
 * shutdown. The case is skipped if that peer is not installed.
 */
struct node node_start(enum node_kind kind, const char *flags);
/* Starts a node with `replicaof`, and returns once the stream flows to it. */
struct node replica_start(enum node_kind kind, struct node primary, const char *flags);
/* Sends REPLICAOF, and does not wait. */
void replica_follow(struct node replica, struct node primary);

/* Returns once master_link_status is up. */
void replica_await_link(struct node replica);
/* Returns once the link is up and the two are at the same offset of the same history. */
void replica_await_offset(struct node replica, struct node primary);

static inline bool is_later_peer(enum node_kind kind)
{
    return kind != NODE_LAZYCACHE && kind != NODE_REDIS;
}

static inline bool both_have_field_ttls(enum node_kind one, enum node_kind other)
{
    return one != NODE_REDIS && other != NODE_REDIS;
}
