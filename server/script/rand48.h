/* math.random() on the generator that Redis uses, so that a seed gives the same numbers. */
#pragma once

#include "server/script/lua.h"

/* Into the table on top. */
void rand48_install(lua_State *lua);
/* Forgets the last script's seed, and goes on with the sequence from before it. */
void rand48_restore(void);
