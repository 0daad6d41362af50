/* MEMORY. */
#include "server/base/memory.h"

#include "server/commands/core/help.h"

static void usage_command(struct call *call)
{
    /* Every value knows its exact size, so SAMPLES is only checked. */
    for (size_t i = 3; i < call->argc; i += 2) {
        int64_t samples = -1;
        if (arg_is(call, i, "samples") && i + 1 < call->argc && !arg_integer(call, i + 1, &samples))
            return;
        if (samples < 0) {
            call_fail(call, ERROR_SYNTAX);
            return;
        }
    }
    struct key key = call_key(call, 2);
    const struct item *item = store_find(&key, ACCESS_PEEK);
    if (item)
        reply_count(call->reply, item_memory(item) + sizeof(uint64_t)); /* and its table slot */
    else
        reply_null(call->reply);
}

static void purge_command(struct call *call)
{
    if (memory_purge())
        reply_ok(call->reply);
    else
        call_fail(call, "ERR Error purging dirty pages");
}

static struct command memory_commands[] = {
    {"memory", NULL, -2, .summary = "Reports on memory."},
    {"memory|usage", usage_command, -3, CMD_READONLY, .keys = {KEY_AT(2, KEY_RO)},
     .syntax = "key [SAMPLES count]", .summary = "Gives the bytes that a key and its value take."},
    {"memory|purge", purge_command, 2,
     .tips = "request_policy:all_shards response_policy:all_succeeded",
     .summary = "Gives unused pages back to the system."},
    HELP_SUBCOMMAND("memory"),
};
COMMAND_FAMILY(memory_commands, "server", 0)
