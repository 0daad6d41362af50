/* LOLWUT: a different picture of a CLOCK queue each time, and the version. */
#include "server/base/random.h"
#include "server/base/version.h"
#include "server/engine/call.h"

enum {
    SLOTS = 24
};

static void lolwut_command(struct call *call)
{
    int64_t version;
    if (call->argc >= 3 && arg_is(call, 1, "version") && !arg_integer(call, 2, &version))
        return;
    struct buffer text = {0};
    for (size_t slot = 0; slot < SLOTS; slot++)
        buffer_printf(&text, "[%c]", random_below(3) ? ' ' : '*');
    buffer_printf(&text, "\n%*s zzz\n", (int)random_below(SLOTS) * 3 + 2, "^");
    buffer_printf(&text, "lazycache %s, speaking as Redis ver. %s\n", LAZYCACHE_VERSION,
                  REDIS_VERSION);
    call_reply_report(call, &text);
}

static struct command lolwut_commands[] = {
    {"lolwut", lolwut_command, -1, CMD_READONLY | CMD_FAST, .syntax = "[VERSION version]",
     .summary = "Draws a picture, and gives the version."},
};
COMMAND_FAMILY(lolwut_commands, "server", 0)
