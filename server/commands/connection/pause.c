/* CLIENT PAUSE and UNPAUSE. */
#include "server/clients/pause.h"
#include "server/engine/blocking.h"
#include "server/store/database.h"

static void pause_command(struct call *call)
{
    bool includes_reads = call->argc == 3 || arg_is(call, 3, "all");
    int64_t milliseconds;
    if (call->argc > 4) {
        call_fail_subcommand(call);
    } else if (!includes_reads && !arg_is(call, 3, "write")) {
        call_fail(call, "ERR CLIENT PAUSE mode must be WRITE or ALL");
    } else if (arg_timeout_milliseconds(call, 2, &milliseconds)) {
        /* So every write that has begun is over, and in the stream, before the reply. */
        database_lock_all();
        pause_for(milliseconds, includes_reads);
        reply_ok(call->reply);
    }
}

static void unpause_command(struct call *call)
{
    pause_end(PAUSE_FOR_CLIENT);
    reply_ok(call->reply);
}

static struct command pause_commands[] = {
    {"client|pause", pause_command, -3, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE | CMD_ROAMS,
     .syntax = "milliseconds [WRITE|ALL]",
     .summary = "Holds back all commands, or those that write, and expiry and eviction too."},
    {"client|unpause", unpause_command, 2, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Ends a pause early."},
};
COMMAND_FAMILY(pause_commands, "connection", CATEGORY_CONNECTION)
