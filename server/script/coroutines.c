#include "server/script/coroutines.h"

#include "server/script/guard.h"
#include "server/script/internals.h"
#include "server/script/interrupt.h"

static void grow_stack(lua_State *coroutine, void *slots)
{
    lua_checkstack(coroutine, *(int *)slots);
}

/*
 * Lua makes room for the arguments on the stack of a coroutine that is not running. Nothing would
 * catch an error there, so this makes the room first, and raises the error in the caller.
 */
static void reserve_arguments(lua_State *lua, lua_State *coroutine, int count)
{
    int status = coroutine ? luaD_rawrunprotected(coroutine, grow_stack, &count) : 0;
    if (status != 0)
        luaD_throw(lua, status);
}

static void proceed(lua_State *lua, void *results)
{
    *(int *)results = guard_proceed(lua);
}

static int resume(lua_State *lua, lua_State *coroutine, int argument_count)
{
    reserve_arguments(lua, coroutine, argument_count);
    int results = 0, status = luaD_rawrunprotected(lua, proceed, &results);
    /* With results that there was no room to take, one that has ended would pass for a new one. */
    if (status == LUA_ERRMEM && coroutine && coroutine != lua && lua_status(coroutine) == 0 &&
        !lua_getstack(coroutine, 0, &(lua_Debug){0}))
        lua_settop(coroutine, 0);
    if (status != 0)
        luaD_throw(lua, status);
    return results;
}

static int guard_resume(lua_State *lua)
{
    int results = resume(lua, lua_tothread(lua, 1), lua_gettop(lua) - 1);
    interrupt_after_catch(lua, results);
    return results;
}

static int guard_wrapped(lua_State *lua)
{
    return resume(lua, lua_tothread(lua, lua_upvalueindex(1)), lua_gettop(lua));
}

/* Each coroutine counts instructions afresh, so a tree of short ones would never be polled. */
static int guard_create(lua_State *lua)
{
    interrupt_check(lua);
    return guard_proceed(lua);
}

static int guard_wrap(lua_State *lua)
{
    guard_create(lua);
    guard_function(lua, guard_wrapped);
    return 1;
}

/* Lua also makes these messages where nothing would catch an error, unless they exist already. */
static void keep_messages(lua_State *lua)
{
    lua_pushliteral(lua, "C stack overflow");
    luaL_ref(lua, LUA_REGISTRYINDEX);
    lua_pushliteral(lua, "error in error handling");
    luaL_ref(lua, LUA_REGISTRYINDEX);
}

int coroutines_open(lua_State *lua)
{
    keep_messages(lua);
    lua_getglobal(lua, "coroutine");
    guard_install(lua, "create", guard_create);
    guard_install(lua, "wrap", guard_wrap);
    guard_install(lua, "resume", guard_resume);
    return 1;
}
