#include "server/script/interrupt.h"

#include "server/script/errors.h"
#include "server/script/heap.h"

/* Few, since one instruction may call a library on a string of many megabytes. */
enum {
    INSTRUCTIONS_PER_POLL = 100
};

static struct script_host *current_host;
static const char *reason;

static void hook(lua_State *lua, lua_Debug *event)
{
    (void)event;
    interrupt_check(lua);
}

void interrupt_begin(lua_State *lua, struct script_host *host)
{
    current_host = host;
    reason = NULL;
    lua_sethook(lua, hook, LUA_MASKCOUNT, INSTRUCTIONS_PER_POLL);
}

void interrupt_check(lua_State *lua)
{
    if (!reason && !(reason = current_host->poll(current_host))) {
        heap_collect_if_tight(lua);
        return;
    }
    /* Should pcall() catch the error, the very next instruction raises it again. */
    lua_sethook(lua, hook, LUA_MASKCOUNT, 1);
    errors_raise(lua, reason);
}

const char *interrupt_reason(void)
{
    return reason;
}
