/* Puts a check in front of a library's C function, with no extra frame to show in errors. */
#pragma once

#include "server/script/lua.h"

/* Replaces the function on top. Its upvalue, if it has one, stays the first. */
static inline void guard_function(lua_State *lua, lua_CFunction guard)
{
    if (!lua_getupvalue(lua, -1, 1))
        lua_pushnil(lua);
    lua_insert(lua, -2);
    lua_pushcclosure(lua, guard, 2);
}

/* For a function of the table on top. */
static inline void guard_install(lua_State *lua, const char *name, lua_CFunction guard)
{
    lua_getfield(lua, -1, name);
    guard_function(lua, guard);
    lua_setfield(lua, -2, name);
}

/* From a guard: runs the function that it stands before. */
static inline int guard_proceed(lua_State *lua)
{
    return lua_tocfunction(lua, lua_upvalueindex(2))(lua);
}
