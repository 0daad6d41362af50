/* The interpreter's memory, which script-memory-limit bounds. */
#pragma once

#include "server/script/lua.h"

/* A lua_Alloc. */
void *heap_reallocate(void *unused, void *block, size_t old_size, size_t new_size);
/* For any thread. */
size_t heap_used(void);
size_t heap_limit(void);

/* The limit holds only while a client's code is compiled or run, so SCRIPT FLUSH always works. */
void heap_enforce_limit(bool is_enforced);
size_t heap_room(void);
/* For memory that C code takes on a script's behalf. Raises an error if it would not fit. */
void heap_require(lua_State *lua, size_t bytes);

/* Lua 5.1 does not collect when an allocation fails, so this does as the limit comes near. */
void heap_collect_if_tight(lua_State *lua);
