/* Modes that a client turns on and off for itself. */
#include "server/clients/client.h"
#include "server/engine/call.h"

static void switch_mode(const struct call *call, enum client_mode mode)
{
    bool is_on;
    if (!arg_switch(call, 2, &is_on))
        return;
    client_set_mode(call->client, mode, is_on);
    reply_ok(call->reply);
}

static void no_evict_command(struct call *call)
{
    switch_mode(call, CLIENT_NO_EVICT);
}

static void no_touch_command(struct call *call)
{
    switch_mode(call, CLIENT_NO_TOUCH);
}

static void reply_command(struct call *call)
{
    bool is_skip = arg_is(call, 2, "skip"), is_on = false;
    if (!is_skip && !arg_switch(call, 2, &is_on))
        return;
    if (is_on)
        client_set_mode(call->client, CLIENT_SILENCED, false);
    else
        client_set_mode(call->client, is_skip ? CLIENT_REPLY_SKIP_NEXT : CLIENT_REPLY_OFF, true);
    /* EXEC has promised an element for each of its commands. */
    if (is_on || call->origin == CALL_FROM_EXEC)
        reply_ok(call->reply);
}

/* The only capability that clients declare is to follow a redirection, and none is ever sent. */
static void capa_command(struct call *call)
{
    reply_ok(call->reply);
}

static struct command switch_commands[] = {
    {"client|reply", reply_command, 3, CMD_NOSCRIPT | CMD_ANY_STATE, .syntax = "ON|OFF|SKIP",
     .summary = "Turns this connection's replies on or off, or drops the next."},
    {"client|no-evict", no_evict_command, 3, CMD_ADMIN | CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "ON|OFF", .summary = "Exempts this connection from maxmemory-clients."},
    {"client|no-touch", no_touch_command, 3, CMD_NOSCRIPT | CMD_ANY_STATE, .syntax = "ON|OFF",
     .summary = "Hides this connection's use of keys from the eviction policy."},
    {"client|capa", capa_command, -3, CMD_NOSCRIPT | CMD_ANY_STATE,
     .syntax = "capability [capability ...]", .summary = "Declares what this client can handle."},
};
COMMAND_FAMILY(switch_commands, "connection", CATEGORY_CONNECTION)
