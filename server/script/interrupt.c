#include "server/script/interrupt.h"

#include "server/base/macros.h"
#include "server/script/errors.h"
#include "server/script/heap.h"

/* An instruction is a step too. Any step may go through the longest string that the code has. */
enum {
    MOST_STEPS_PER_POLL = 100,
    BYTES_PER_POLL = 64 * 1024 * 1024
};

static struct script_host *current_host;
static const char *reason;
static int steps, steps_per_poll = MOST_STEPS_PER_POLL;

static void hook(lua_State *lua, lua_Debug *event)
{
    (void)event;
    /* Each coroutine has a count of its own. */
    if (UNLIKELY(lua_gethookcount(lua) != steps_per_poll))
        lua_sethook(lua, hook, LUA_MASKCOUNT, steps_per_poll);
    interrupt_check(lua);
}

void interrupt_begin(lua_State *lua, struct script_host *host)
{
    current_host = host;
    reason = NULL;
    steps = 0;
    lua_sethook(lua, hook, LUA_MASKCOUNT, steps_per_poll);
}

void interrupt_end(void)
{
    current_host = NULL;
    steps_per_poll = MOST_STEPS_PER_POLL;
}

void interrupt_note_string(lua_State *lua, size_t length)
{
    if (LIKELY(length * (size_t)steps_per_poll <= BYTES_PER_POLL))
        return;
    steps_per_poll = length < BYTES_PER_POLL ? (int)(BYTES_PER_POLL / length) : 1;
    lua_sethook(lua, hook, LUA_MASKCOUNT, 1);
}

void interrupt_poll(lua_State *lua)
{
    if (!current_host || (!reason && !(reason = current_host->poll(current_host))))
        return;
    /* Should pcall() catch the error, the very next instruction raises it again. */
    lua_sethook(lua, hook, LUA_MASKCOUNT, 1);
    /* A stack that can grow no more ends in thousands of results, which will not be missed. */
    if (!lua_checkstack(lua, LUA_MINSTACK))
        lua_pop(lua, LUA_MINSTACK);
    errors_raise(lua, reason);
}

void interrupt_check(lua_State *lua)
{
    interrupt_poll(lua);
    heap_collect_if_tight(lua);
}

void interrupt_step(lua_State *lua)
{
    if (LIKELY(++steps < steps_per_poll))
        return;
    steps = 0;
    interrupt_poll(lua);
}

void interrupt_after_catch(lua_State *lua, int result_count)
{
    if (!lua_toboolean(lua, -result_count))
        interrupt_poll(lua);
}

const char *interrupt_reason(void)
{
    return reason;
}

/*
 * Every loop over a table calls one of these two, whether it is in Lua's libraries, in cjson or in
 * this folder. The linker sends the calls here.
 */
int __real_lua_next(lua_State *lua, int table), __wrap_lua_next(lua_State *lua, int table);
void __real_lua_rawgeti(lua_State *lua, int table, int key),
    __wrap_lua_rawgeti(lua_State *lua, int table, int key);

__attribute__((used)) int __wrap_lua_next(lua_State *lua, int table)
{
    interrupt_step(lua);
    return __real_lua_next(lua, table);
}

__attribute__((used)) void __wrap_lua_rawgeti(lua_State *lua, int table, int key)
{
    interrupt_step(lua);
    __real_lua_rawgeti(lua, table, key);
}
