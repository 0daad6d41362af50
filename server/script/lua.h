/* Lua's C interface, and its strings as bytes. */
#pragma once

#include <lua5.1/lauxlib.h>
#include <lua5.1/lua.h>
#include <lua5.1/lualib.h>

/* These need the above. */
#include <lua5.1/lua-bitop.h>
#include <lua5.1/lua-cjson.h>

#include "protocol/bytes.h"

/* Empty, with NULL data, unless the value is a string or a number. */
static inline struct bytes to_bytes(lua_State *lua, int index)
{
    struct bytes bytes;
    bytes.data = lua_tolstring(lua, index, &bytes.length);
    return bytes;
}

static inline struct bytes check_bytes(lua_State *lua, int argument)
{
    struct bytes bytes;
    bytes.data = luaL_checklstring(lua, argument, &bytes.length);
    return bytes;
}

static inline void push_bytes(lua_State *lua, struct bytes bytes)
{
    lua_pushlstring(lua, bytes.data, bytes.length);
}

/* Pushes a field of the table on top, running no metamethod, and returns its type. */
static inline int push_raw_field(lua_State *lua, const char *name)
{
    lua_pushstring(lua, name);
    lua_rawget(lua, -2);
    return lua_type(lua, -1);
}
