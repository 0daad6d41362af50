#include "tests/support/replication.h"

struct node node_start(enum node_kind kind, const char *flags)
{
    static int count;
    const char *all =
        test_format("--repl-diskless-sync-delay 0 --dbfilename node-%d.rdb %s", ++count, flags);
    struct server *server = kind == NODE_REDIS ? server_start_redis(all) : server_start(all);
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
    WAIT_UNTIL(strstr(ask(replica.link, "INFO replication"), "master_link_status:up"));
}

static bool has_caught_up(struct node replica, struct node primary)
{
    const char *id = test_format("master_replid:%s\r", info_field(primary.link, "master_replid"));
    const char *offset =
        test_format("master_repl_offset:%s\r", info_field(primary.link, "master_repl_offset"));
    const char *info = ask(replica.link, "INFO replication");
    return strstr(info, "master_link_status:up") && strstr(info, id) && strstr(info, offset);
}

void replica_await_offset(struct node replica, struct node primary)
{
    WAIT_UNTIL(has_caught_up(replica, primary));
}
