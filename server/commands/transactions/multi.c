/* MULTI, EXEC and WATCH. */
#include "server/clients/watch.h"
#include "server/engine/exec.h"
#include "server/engine/transaction.h"

static void multi_command(struct call *call)
{
    if (call->client->transaction) {
        call_fail(call, "ERR MULTI calls can not be nested");
        return;
    }
    transaction_begin(call->client);
    reply_ok(call->reply);
}

static void exec_command(struct call *call)
{
    if (call->client->transaction)
        exec_transaction(call);
    else
        call_fail(call, "ERR EXEC without MULTI");
}

static void discard_command(struct call *call)
{
    if (!call->client->transaction) {
        call_fail(call, "ERR DISCARD without MULTI");
        return;
    }
    transaction_discard(call->client);
    reply_ok(call->reply);
}

static void watch_command(struct call *call)
{
    if (call->client->transaction) {
        call_fail(call, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < call->argc; i++) {
        struct key key = call_key(call, i);
        watch_add(call->client, &key);
    }
    reply_ok(call->reply);
}

static void unwatch_command(struct call *call)
{
    watch_clear(call->client);
    reply_ok(call->reply);
}

#define CONTROL (CMD_NOSCRIPT | CMD_ANY_STATE | CMD_NOT_QUEUED)

static struct command transaction_commands[] = {
    {"multi", multi_command, 1, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Starts queueing commands for EXEC."},
    {"exec", exec_command, 1, CONTROL | CMD_SKIP_SLOWLOG,
     .summary = "Runs the queued commands as one, unless a watched key has changed."},
    {"discard", discard_command, 1, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Drops the queued commands."},
    {"watch", watch_command, -2, CONTROL | CMD_FAST | CMD_ALLOW_BUSY,
     .keys = {KEYS_FROM(1, -1, 1, KEY_RO)}, .syntax = "key [key ...]",
     .summary = "Makes the next EXEC fail if one of the keys changes first."},
    {"unwatch", unwatch_command, 1, CMD_NOSCRIPT | CMD_ANY_STATE | CMD_FAST | CMD_ALLOW_BUSY,
     .summary = "Forgets the watched keys."},
};
COMMAND_FAMILY(transaction_commands, "transactions", CATEGORY_TRANSACTION)
