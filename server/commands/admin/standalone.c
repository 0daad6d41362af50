/* Replication, modules and the append-only file, none of which this server has. */
#include "server/commands/common/help.h"
#include "server/engine/blocking.h"

#define ERROR_NO_REPLICATION "ERR This server does not support replication"

static void role_command(struct call *call)
{
    reply_array(call->reply, 3);
    reply_text(call->reply, "master");
    reply_integer(call->reply, 0);
    reply_array(call->reply, 0);
}

static void reply_no_replicas(struct reply *reply)
{
    reply_integer(reply, 0);
}

static void reply_no_logs(struct reply *reply)
{
    reply_array(reply, 2);
    reply_integer(reply, 0);
    reply_no_replicas(reply);
}

/* None will come, so the wait can only time out. */
static void await_replicas(struct call *call, int64_t replicas, const struct wait *wait)
{
    if (replicas > 0 && blocking_is_allowed(call))
        blocking_wait(call, wait);
    else
        wait->reply_to_timeout(call->reply);
}

static void wait_command(struct call *call)
{
    int64_t replicas;
    struct wait wait = {.reply_to_timeout = reply_no_replicas};
    if (arg_integer(call, 1, &replicas) && arg_timeout_milliseconds(call, 2, &wait.timeout))
        await_replicas(call, replicas, &wait);
}

static void waitaof_command(struct call *call)
{
    int64_t local, replicas;
    struct wait wait = {.reply_to_timeout = reply_no_logs};
    if (!arg_integer_between(call, 1, 0, 1, NULL, &local) ||
        !arg_integer_between(call, 2, 0, INT64_MAX, "ERR value is out of range, must be positive",
                             &replicas) ||
        !arg_timeout_milliseconds(call, 3, &wait.timeout))
        return;
    if (local)
        call_fail(call,
                  "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
    else
        await_replicas(call, replicas, &wait);
}

static void replicaof_command(struct call *call)
{
    int64_t port;
    if (arg_is(call, 1, "no") && arg_is(call, 2, "one"))
        reply_ok(call->reply);
    else if (arg_integer_between(call, 2, 0, UINT16_MAX, "ERR Invalid master port", &port))
        call_fail(call, ERROR_NO_REPLICATION);
}

static void failover_command(struct call *call)
{
    bool is_abort = call->argc == 2 && arg_is(call, 1, "abort");
    call_fail(call, is_abort ? "ERR No failover in progress."
                             : "ERR FAILOVER requires connected replicas.");
}

static void no_replication(struct call *call)
{
    call_fail(call, ERROR_NO_REPLICATION);
}

static void no_log(struct call *call)
{
    call_fail(call, "ERR This server has no append-only file. BGSAVE writes a snapshot.");
}

static void module_list_command(struct call *call)
{
    reply_array(call->reply, 0);
}

static void no_modules(struct call *call)
{
    call_fail(call, "ERR This server does not support modules");
}

#define MANAGES (CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING)
#define NO_REPLICATION .summary = "Fails, since there is no replication."
#define NO_MODULES .summary = "Fails, since there are no modules."
#define REPLICAOF                              \
    replicaof_command, 3, MANAGES | CMD_STALE, \
        .syntax = "NO ONE", .summary = "Confirms that this server is no replica."

static struct command standalone_commands[] = {
    {"role", role_command, 1, CMD_NOSCRIPT | CMD_ANY_STATE | CMD_FAST,
     .categories = CATEGORY_ADMIN | CATEGORY_DANGEROUS,
     .summary = "Says that this is a master with no replicas."},
    {"replicaof", REPLICAOF},
    {"slaveof", REPLICAOF},
    {"failover", failover_command, -1, CMD_ADMIN | CMD_NOSCRIPT | CMD_STALE, NO_REPLICATION},
    {"sync", no_replication, 1, MANAGES | CMD_NO_MULTI, NO_REPLICATION},
    {"psync", no_replication, -3, MANAGES | CMD_NO_MULTI, NO_REPLICATION},
    {"replconf", no_replication, -1, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE | CMD_ALLOW_BUSY,
     NO_REPLICATION},
    {"bgrewriteaof", no_log, 1, MANAGES, .summary = "Fails, since there is no append-only file."},
    {"module", NULL, -2, .summary = "Shows that no module is loaded."},
    {"module|list", module_list_command, 2, CMD_ADMIN | CMD_NOSCRIPT,
     .tips = "nondeterministic_output_order", .summary = "Gives an empty list."},
    {"module|load", no_modules, -3, MANAGES, NO_MODULES},
    {"module|loadex", no_modules, -3, MANAGES, NO_MODULES},
    {"module|unload", no_modules, 3, MANAGES, NO_MODULES},
    HELP_SUBCOMMAND("module"),
};
COMMAND_FAMILY(standalone_commands, "server", 0)

static struct command wait_commands[] = {
    {"wait", wait_command, 3, CMD_NOSCRIPT,
     .tips = "request_policy:all_shards response_policy:agg_min",
     .syntax = "numreplicas milliseconds",
     .summary = "Waits for replicas, of which there are none."},
    {"waitaof", waitaof_command, 4, CMD_BLOCKING,
     .tips = "request_policy:all_shards response_policy:agg_min",
     .syntax = "numlocal numreplicas milliseconds",
     .summary = "Waits for append-only files, of which there are none."},
};
COMMAND_FAMILY(wait_commands, "generic", CATEGORY_CONNECTION)
