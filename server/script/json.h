/* The cjson library, kept within the memory limit and with settings that last for one script. */
#pragma once

#include "server/script/lua.h"

/* Pushes the library. */
int json_open(lua_State *lua);
void json_restore(lua_State *lua);
