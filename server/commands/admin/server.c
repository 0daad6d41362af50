/* Commands about the server as a whole. */
#include "server/base/clock.h"
#include "server/engine/call.h"
#include "server/engine/guard.h"
#include "server/stats/info.h"

static void info_command(struct call *call)
{
    struct buffer text = {0};
    struct info_reader reader = guard_info_reader(call);
    info_render(&text, call->argv + 1, call->argc - 1, &reader);
    call_reply_report(call, &text);
}

static void time_command(struct call *call)
{
    int64_t now = clock_unix_microseconds();
    reply_array(call->reply, 2);
    reply_bulk_integer(call->reply, now / 1000000);
    reply_bulk_integer(call->reply, now % 1000000);
}

static struct command server_commands[] = {
    {"info", info_command, -1, CMD_ANY_STATE, .categories = CATEGORY_DANGEROUS,
     .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
     .syntax = "[section [section ...]]", .summary = "Reports the server's state and statistics."},
    {"time", time_command, 1, CMD_ANY_STATE | CMD_FAST, .tips = "nondeterministic_output",
     .summary = "Gives the Unix time in seconds and microseconds."},
};
COMMAND_FAMILY(server_commands, "server", 0)
