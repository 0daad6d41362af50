/* A planned change of roles, which loses no write. */
#include "server/replication/replica/failover.h"

#include "server/engine/call.h"
#include "server/replication/primary/replicas.h"
#include "server/replication/replica/role.h"
#include "server/replication/stream/state.h"

/* The replica that TO names. */
struct target {
    struct bytes host; /* with NULL data for none */
    int64_t port;
    bool is_replica, is_online;
};

static bool read_timeout(const struct call *call, size_t index, int64_t *timeout)
{
    return arg_integer(call, index, timeout) &&
           (*timeout > 0 || call_fail(call, "ERR FAILOVER timeout must be greater than 0"));
}

static bool read_options(const struct call *call, struct failover *failover, struct target *target)
{
    bool ok = true;
    for (size_t i = 1; ok && i < call->argc; i++) {
        if (arg_is(call, i, "timeout") && i + 1 < call->argc && !failover->timeout) {
            ok = read_timeout(call, ++i, &failover->timeout);
        } else if (arg_is(call, i, "to") && i + 2 < call->argc && !target->host.data) {
            target->host = call->argv[++i];
            ok = arg_integer(call, ++i, &target->port);
        } else if (arg_is(call, i, "force") && !failover->is_forced) {
            failover->is_forced = true;
        } else {
            ok = call_fail(call, ERROR_SYNTAX);
        }
    }
    return ok;
}

static void match_target(void *context, struct replica *replica)
{
    struct target *target = context;
    if (!bytes_is(target->host, replica->host) || target->port != replica->port)
        return;
    target->is_replica = true;
    target->is_online |= replica->stage == REPLICA_ONLINE;
}

static bool find_target(const struct call *call, struct target *target,
                        struct primary_address *address)
{
    if (target->port > 0 && target->port <= UINT16_MAX &&
        primary_address_of(target->host, target->port, address))
        replicas_each(match_target, target);
    if (!target->is_replica)
        return call_fail(call, "ERR FAILOVER target HOST and PORT is not a replica.");
    return target->is_online || call_fail(call, "ERR FAILOVER target replica is not online.");
}

static bool can_begin(const struct call *call, struct failover *failover, struct target *target)
{
    if (failover_state() != FAILOVER_NONE)
        return call_fail(call, "ERR FAILOVER already in progress.");
    if (replication_is(REPLICATION_IS_REPLICA))
        return call_fail(call, "ERR FAILOVER is not valid when server is a replica.");
    if (replicas_count() == 0)
        return call_fail(call, "ERR FAILOVER requires connected replicas.");
    if (failover->is_forced && (!failover->timeout || !target->host.data))
        return call_fail(call, "ERR FAILOVER with force option requires both a timeout and target "
                               "HOST and IP.");
    return !target->host.data || find_target(call, target, &failover->target);
}

static void abort_failover(const struct call *call)
{
    if (failover_state() == FAILOVER_NONE) {
        call_fail(call, "ERR No failover in progress.");
        return;
    }
    failover_abort("a client asked for that");
    reply_ok(call->reply);
}

static void failover_command(struct call *call)
{
    struct failover failover = {0};
    struct target target = {0};
    if (call->argc == 2 && arg_is(call, 1, "abort")) {
        abort_failover(call);
    } else if (read_options(call, &failover, &target) && can_begin(call, &failover, &target)) {
        failover_begin(&failover);
        reply_ok(call->reply);
    }
}

static struct command failover_commands[] = {
    {"failover", failover_command, -1, CMD_ADMIN | CMD_NOSCRIPT | CMD_STALE | CMD_ROAMS,
     .syntax = "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
     .summary = "Changes places with a replica, once that has every write."},
};
COMMAND_FAMILY(failover_commands, "server", 0)
