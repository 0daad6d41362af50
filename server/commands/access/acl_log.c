/* ACL LOG. */
#include "server/engine/denials.h"

enum {
    USUAL_LISTING = 10
};

static void log_command(struct call *call)
{
    int64_t most = USUAL_LISTING;
    if (call->argc > 3) {
        call_fail_subcommand(call);
    } else if (call->argc == 3 && arg_is(call, 2, "reset")) {
        denials_clear();
        reply_ok(call->reply);
    } else if (call->argc == 2 || arg_integer(call, 2, &most)) {
        denials_reply(call->reply, most);
    }
}

static struct command denial_commands[] = {
    {"acl|log", log_command, -2, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "[count|RESET]", .summary = "Shows the latest refusals, or forgets them."},
};
COMMAND_FAMILY(denial_commands, "server", 0)
