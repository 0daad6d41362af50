/* Modules and the append-only file, neither of which this server has. */
#include "server/commands/common/help.h"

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
#define NO_MODULES .summary = "Fails, since there are no modules."

static struct command standalone_commands[] = {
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
