#include "server/script/script.h"

#include "server/script/api.h"
#include "server/script/convert.h"
#include "server/script/errors.h"
#include "server/script/heap.h"
#include "server/script/interpreter.h"
#include "server/script/interrupt.h"

struct invocation {
    const struct script *script;
    struct script_input input;
    struct script_host *host;
    struct reply *reply;
    bool passes_error_on;
};

static void push_list(lua_State *lua, const struct bytes *values, size_t count)
{
    lua_createtable(lua, (int)count, 0);
    for (size_t i = 0; i < count; i++) {
        push_bytes(lua, values[i]);
        lua_rawseti(lua, -2, (int)i + 1);
    }
}

/* Pops the two values. */
static void set_keys_and_argv(lua_State *lua, int globals)
{
    lua_setfield(lua, globals, "ARGV");
    lua_setfield(lua, globals, "KEYS");
}

static void invoke(lua_State *lua, void *context)
{
    enum {
        GLOBALS = 1,
        HANDLER
    };
    struct invocation *invocation = context;
    const struct script *script = invocation->script;
    struct script_input input = invocation->input;
    heap_collect_if_tight(lua);
    interpreter_push_globals(lua);
    errors_push_locator(lua);
    lua_rawgeti(lua, LUA_REGISTRYINDEX, script->code);
    push_list(lua, input.values, input.key_count);
    push_list(lua, input.values + input.key_count, input.count - input.key_count);
    if (!script->is_function)
        set_keys_and_argv(lua, GLOBALS);

    api_begin(invocation->host);
    int status = interpreter_call(lua, script->is_function ? 2 : 0, HANDLER, invocation->host);
    bool uses_resp3 = api_end();
    lua_pushnil(lua);
    lua_pushnil(lua);
    set_keys_and_argv(lua, GLOBALS);

    invocation->passes_error_on = errors_is_counted(lua);
    if (status != 0) {
        reply_error(invocation->reply, "%s", errors_describe(lua, script->name));
        return;
    }
    /* Tables that refer to each other twice can take any time to convert. */
    interrupt_begin(lua, invocation->host);
    convert_to_reply(lua, invocation->reply, uses_resp3);
}

bool script_run(const struct script *script, struct script_input input, struct script_host *host,
                struct reply *reply)
{
    struct invocation invocation = {script, input, host, reply, false};
    return interpreter_enter(invoke, &invocation, reply) && invocation.passes_error_on;
}
