/* MONITOR. */
#include "server/clients/monitors.h"
#include "server/engine/call.h"

static void monitor_command(struct call *call)
{
    struct client *client = call->client;
    if (call->origin != CALL_FROM_CLIENT) {
        call_fail(call, "ERR MONITOR isn't allowed for DENY BLOCKING client");
    } else if (!client_is(client, CLIENT_MONITORS)) {
        monitors_add(client);
        reply_ok(call->reply);
    }
}

static struct command monitor_commands[] = {
    {"monitor", monitor_command, 1, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .summary = "Streams every command that the server runs."},
};
COMMAND_FAMILY(monitor_commands, "server", 0)
