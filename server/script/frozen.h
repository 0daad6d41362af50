/*
 * Read-only tables, which Lua 5.1 lacks. Scripts get an empty stand-in that forwards reads to the
 * real table, and the functions that ignore metatables are taught about stand-ins.
 */
#pragma once

#include "server/script/lua.h"

/* Call first, with the standard libraries open. */
void frozen_open(lua_State *lua);
/* Replaces the table on top with a stand-in for it. */
void frozen_make(lua_State *lua);
/* Pops a table, to which the stand-in forwards from now on. */
void frozen_retarget(lua_State *lua, int stand_in);
