/* SLOWLOG. */
#include "server/engine/slowlog.h"
#include "server/commands/common/help.h"

enum {
    DEFAULT_COUNT = 10
};

static void get_command(struct call *call)
{
    int64_t count = DEFAULT_COUNT;
    if (call->argc > 3) {
        call_fail_subcommand(call);
        return;
    }
    if (call->argc == 3 &&
        !arg_integer_between(call, 2, -1, INT64_MAX,
                             "ERR count should be greater than or equal to -1", &count))
        return;
    slowlog_reply(call->reply, count);
}

static void len_command(struct call *call)
{
    reply_integer(call->reply, slowlog_length());
}

static void reset_command(struct call *call)
{
    slowlog_clear();
    reply_ok(call->reply);
}

static struct command slowlog_commands[] = {
    {"slowlog", NULL, -2, .summary = "Keeps the commands that took too long."},
    {"slowlog|get", get_command, -2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes nondeterministic_output", .syntax = "[count]",
     .summary = "Shows the newest entries: ten, so many, or with -1 all."},
    {"slowlog|len", len_command, 2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
     .summary = "Counts the entries."},
    {"slowlog|reset", reset_command, 2, CMD_ADMIN | CMD_ANY_STATE,
     .tips = "request_policy:all_nodes response_policy:all_succeeded",
     .summary = "Drops every entry."},
    HELP_SUBCOMMAND("slowlog"),
};
COMMAND_FAMILY(slowlog_commands, "server", 0)
