/* Between replies and Lua values, by Redis's rules. */
#pragma once

#include "protocol/reply.h"
#include "server/script/lua.h"

/* Pushes the value of the reply at `resp`, which this server wrote. Returns the reply's end. */
const char *convert_from_reply(lua_State *lua, const char *resp);

/* Writes the value on top and pops it. A script that has not asked for RESP3 has no booleans. */
void convert_to_reply(lua_State *lua, struct reply *reply, bool script_uses_resp3);
