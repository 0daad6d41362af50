#include "server/commands/scripting/debug.h"

#include "server/clients/client.h"

#define NO_DEBUGGER "ERR lazycache has no script debugger"

void script_debug_command(struct call *call)
{
    bool is_wanted = arg_is(call, 2, "yes") || arg_is(call, 2, "sync");
    if (!is_wanted && !arg_is(call, 2, "no")) {
        call_fail(call, "ERR Use SCRIPT DEBUG YES/SYNC/NO");
        return;
    }
    client_set_mode(call->client, CLIENT_REFUSES_SCRIPT, is_wanted);
    if (is_wanted)
        call_fail(call, NO_DEBUGGER ". Use redis.log() to trace a script.");
    else
        reply_ok(call->reply);
}

void execute_unless_debugging(struct call *call, const struct script *script, size_t key_count)
{
    if (LIKELY(!client_is(call->client, CLIENT_REFUSES_SCRIPT))) {
        execute_script(call, script, key_count);
        return;
    }
    client_set_mode(call->client, CLIENT_REFUSES_SCRIPT, false);
    call_fail(call, NO_DEBUGGER ", so the script after SCRIPT DEBUG was not run.");
}
