/* The cmsgpack library: MessagePack without its binary and extension types. */
#pragma once

#include "server/script/lua.h"

/* Pushes the library. */
int msgpack_open(lua_State *lua);
/* Frees a large buffer, such as an interrupted pack() leaves. */
void msgpack_restore(void);
