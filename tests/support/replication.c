#include "tests/support/replication.h"

struct node node_start(enum node_kind kind, const char *flags)
{
    static const char *const peers[] = {[NODE_REDIS_7_4] = "redis-7.4",
                                        [NODE_REDIS_8_8] = "redis-8.8",
                                        [NODE_VALKEY_9_1] = "valkey-9.1"};
    static int count;
    const char *all =
        test_format("--repl-diskless-sync-delay 0 --shutdown-timeout 0 --dbfilename node-%d.rdb %s",
                    ++count, flags);
    struct server *server = kind == NODE_LAZYCACHE
                                ? server_start(test_format("--threads 4 %s", all))
                            : kind == NODE_REDIS ? server_start_redis(all)
                                                 : server_start_peer(peers[kind], all);
    return (struct node){server, link_open(server)};
}

struct node replica_start(enum node_kind kind, struct node primary, const char *flags)
{
    int port = primary.server->port;
    struct node replica = node_start(kind, test_format("--replicaof 127.0.0.1 %d %s", port, flags));
    replica_await_link(replica);
    const char *online = test_format("port=%d,state=online", replica.server->port);
    WAIT_UNTIL(strstr(ask(primary.link, "INFO replication"), online));
    return replica;
}

void replica_follow(struct node replica, struct node primary)
{
    CHECK_TEXT(ask(replica.link, "REPLICAOF 127.0.0.1 %d", primary.server->port), "OK");
}

void replica_await_link(struct node replica)
{
    WAIT_SLOWLY_UNTIL(strstr(ask(replica.link, "INFO replication"), "master_link_status:up"));
}

/* The field's whole line. */
static char *line_of(const char *info, const char *name)
{
    const char *line = strstr(info, name);
    CHECK(line);
    return test_format("%.*s", (int)strcspn(line, "\n"), line);
}

static bool has_caught_up(struct node replica, struct node primary)
{
    const char *theirs = ask(primary.link, "INFO replication");
    const char *own = ask(replica.link, "INFO replication");
    return strstr(own, "master_link_status:up") && strstr(own, line_of(theirs, "master_replid:")) &&
           strstr(own, line_of(theirs, "master_repl_offset:"));
}

void replica_await_offset(struct node replica, struct node primary)
{
    replica_await_link(replica);
    WAIT_UNTIL(has_caught_up(replica, primary));
}
