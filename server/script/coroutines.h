/* The coroutine library, made safe to run out of memory in and to interrupt. */
#pragma once

#include "server/script/lua.h"

/* Pushes the library, which the base library has opened. */
int coroutines_open(lua_State *lua);
