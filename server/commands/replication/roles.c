/* Whether this is a primary or a replica. */
#include "server/engine/call.h"
#include "server/replication/primary/replicas.h"
#include "server/replication/replica/failover.h"
#include "server/replication/replica/role.h"
#include "server/replication/stream/state.h"

struct listing {
    struct reply *reply;
    size_t count;
};

static void list_replica(void *context, struct replica *replica)
{
    struct listing *listing = context;
    int64_t offset = replica->acknowledged;
    if (replica->stage != REPLICA_ONLINE)
        return;
    reply_array(listing->reply, 3);
    reply_text(listing->reply, replica->host);
    reply_bulk_integer(listing->reply, replica->port);
    reply_bulk_integer(listing->reply, offset > 0 ? offset : 0);
    listing->count++;
}

static void reply_as_primary(struct reply *reply)
{
    reply_array(reply, 3);
    reply_text(reply, "master");
    reply_integer(reply, replication_offset());
    struct listing listing = {reply, 0};
    size_t mark = reply_mark(reply);
    replicas_each(list_replica, &listing);
    reply_header_at(reply, mark, reply_array, listing.count);
}

static void reply_as_replica(struct reply *reply, const struct link_status *link)
{
    static const char *const stages[] = {[LINK_DOWN] = "connect",
                                         [LINK_CONNECTING] = "connecting",
                                         [LINK_SHAKING_HANDS] = "handshake",
                                         [LINK_SYNCING] = "sync",
                                         [LINK_UP] = "connected"};
    reply_array(reply, 5);
    reply_text(reply, "slave");
    reply_text(reply, link->primary.host);
    reply_integer(reply, link->primary.port);
    reply_text(reply, stages[link->stage]);
    reply_integer(reply, link->stage == LINK_UP ? replication_offset() : -1);
}

static void role_command(struct call *call)
{
    struct link_status link = link_status();
    if (*link.primary.host)
        reply_as_replica(call->reply, &link);
    else
        reply_as_primary(call->reply);
}

static void follow(const struct call *call)
{
    struct primary_address present = link_status().primary, wanted;
    int64_t port;
    if (!arg_integer_between(call, 2, 0, UINT16_MAX, "ERR Invalid master port", &port))
        return;
    if (!primary_address_of(call->argv[1], port, &wanted)) {
        call_fail(call, "ERR Invalid master host");
    } else if (arg_is(call, 1, present.host) && port == present.port) {
        reply_status(call->reply, bytes_of("OK Already connected to specified master"));
    } else {
        role_become_replica(&wanted);
        reply_ok(call->reply);
    }
}

static void replicaof_command(struct call *call)
{
    if (failover_state() != FAILOVER_NONE) {
        call_fail(call, "ERR REPLICAOF not allowed while failing over.");
        return;
    }
    if (!arg_is(call, 1, "no") || !arg_is(call, 2, "one")) {
        follow(call);
        return;
    }
    if (replication_is(REPLICATION_IS_REPLICA))
        role_become_primary();
    reply_ok(call->reply);
}

#define REPLICAOF                                                                                  \
    replicaof_command, 3, CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING | CMD_STALE | CMD_ROAMS, \
        .syntax = "(host port|NO ONE)", .summary = "Follows another server, or stops following."

static struct command role_commands[] = {
    {"role", role_command, 1, CMD_NOSCRIPT | CMD_ANY_STATE | CMD_FAST,
     .categories = CATEGORY_ADMIN | CATEGORY_DANGEROUS,
     .summary = "Says whether this is a master or a replica, and how far replication has come."},
    {"replicaof", REPLICAOF},
    {"slaveof", REPLICAOF},
};
COMMAND_FAMILY(role_commands, "server", 0)
