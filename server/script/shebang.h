/* The "#!lua ..." line that opens a library, and may open a script. A bad one raises an error. */
#pragma once

#include "server/script/lua.h"

/* These take the line off `source`, but for its line break, so that line numbers stay right. */

/* Returns the flags of flags.h. */
unsigned shebang_take_flags(lua_State *lua, struct bytes *source);
/* The name lasts as long as what this leaves on the stack. */
struct bytes shebang_take_library_name(lua_State *lua, struct bytes *source);
