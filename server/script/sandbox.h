/* The globals that scripts share: the safe part of Lua's libraries, and the ones Redis adds. */
#pragma once

#include "server/script/lua.h"

/* Pushes the real table of globals. Code loaded afterwards sees only a read-only view of it. */
void sandbox_open(lua_State *lua);
/* Makes it an error to read a name that the table on top lacks. */
void sandbox_refuse_unknown_names(lua_State *lua);
/* Undoes the settings that the last script changed. */
void sandbox_restore(lua_State *lua);

/* As luaL_loadbuffer(), but never for bytecode, which Lua does not verify. */
int sandbox_compile(lua_State *lua, struct bytes source, const char *name);
