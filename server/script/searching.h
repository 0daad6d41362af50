/* string.find(), match(), gmatch() and gsub(), on a matcher that can be interrupted. */
#pragma once

#include "server/script/lua.h"

/* Puts them in the table on top. */
void searching_install(lua_State *lua);
