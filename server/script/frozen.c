#include "server/script/frozen.h"

#include "server/script/guard.h"

#define READ_ONLY "Attempt to modify a readonly table"

static int refuse_change(lua_State *lua)
{
    return luaL_error(lua, READ_ONLY);
}

/* A stand-in is known by its __newindex, which no script can get hold of. */
static bool push_real_table(lua_State *lua, int index)
{
    if (!lua_getmetatable(lua, index))
        return false;
    push_raw_field(lua, "__newindex");
    bool is_frozen = lua_tocfunction(lua, -1) == refuse_change;
    lua_pop(lua, 1);
    if (is_frozen) {
        push_raw_field(lua, "__index");
        lua_insert(lua, -2);
    }
    lua_pop(lua, 1);
    return is_frozen;
}

void frozen_make(lua_State *lua)
{
    lua_newtable(lua);
    lua_createtable(lua, 0, 3);
    lua_pushvalue(lua, -3);
    lua_setfield(lua, -2, "__index");
    lua_pushcfunction(lua, refuse_change);
    lua_setfield(lua, -2, "__newindex");
    lua_pushboolean(lua, false);
    lua_setfield(lua, -2, "__metatable");
    lua_setmetatable(lua, -2);
    lua_replace(lua, -2);
}

void frozen_retarget(lua_State *lua, int stand_in)
{
    lua_getmetatable(lua, stand_in);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, "__index");
    lua_pop(lua, 1);
}

static int guard_write(lua_State *lua)
{
    if (!push_real_table(lua, 1))
        return guard_proceed(lua);
    lua_pushliteral(lua, READ_ONLY);
    return lua_error(lua);
}

static int guard_read(lua_State *lua)
{
    if (push_real_table(lua, 1))
        lua_replace(lua, 1);
    return guard_proceed(lua);
}

void frozen_open(lua_State *lua)
{
    lua_pushvalue(lua, LUA_GLOBALSINDEX);
    guard_install(lua, "rawset", guard_write);
    guard_install(lua, "setmetatable", guard_write);
    guard_install(lua, "rawget", guard_read);
    guard_install(lua, "next", guard_read);
    guard_install(lua, "getmetatable", guard_read);

    /* pairs() keeps a next() of its own. */
    lua_getglobal(lua, "pairs");
    lua_getglobal(lua, "next");
    lua_setupvalue(lua, -2, 1);

    lua_getglobal(lua, "table");
    guard_install(lua, "insert", guard_write);
    lua_pop(lua, 3);
}
