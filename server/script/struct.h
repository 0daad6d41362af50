/* The struct library: values to and from C's binary layouts, as a format string describes them. */
#pragma once

#include "server/script/lua.h"

/* Pushes the library. */
int struct_open(lua_State *lua);
