/* The few functions used here that Lua 5.1's archive has and its headers do not declare. */
#pragma once

#include "server/script/lua.h"

/* Raises a memory error if it cannot allocate. */
void *luaM_realloc_(lua_State *lua, void *block, size_t old_size, size_t new_size);

/* Returns the status of an error that `run` raises on `lua`, or 0. It leaves the stack alone. */
int luaD_rawrunprotected(lua_State *lua, void (*run)(lua_State *lua, void *context), void *context);
_Noreturn void luaD_throw(lua_State *lua, int status);
