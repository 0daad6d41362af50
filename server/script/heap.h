/* The interpreter's memory, which script-memory-limit bounds. */
#pragma once

#include "server/script/lua.h"

/* A lua_Alloc. */
void *heap_reallocate(void *unused, void *block, size_t old_size, size_t new_size);
/* For any thread. */
size_t heap_used(void);
size_t heap_limit(void);
/* All that has ever been allocated, whether or not it has been freed since. */
size_t heap_allocated(void);

/*
 * The limit holds only while a client's code is compiled or run, so SCRIPT FLUSH always works.
 * What loaded code takes is added to it.
 */
void heap_enforce_limit(bool is_enforced);
/* Whether so much more would be within the limit, enforced or not. */
bool heap_would_fit(size_t bytes);

/* For memory that C code takes on a script's behalf. These may collect garbage. */
bool heap_has_room(lua_State *lua, size_t bytes);
/* Raises an error if there is no room. */
void heap_require(lua_State *lua, size_t bytes);
/* Raises that error. */
int heap_refuse(lua_State *lua);

void heap_collect(lua_State *lua);
/* Lua 5.1 does not collect when an allocation fails, so this does as the limit comes near. */
void heap_collect_if_tight(lua_State *lua);

/* For between scripts: whether those that have ended may have left the next one short of room. */
bool heap_is_littered(void);
void heap_collect_litter(lua_State *lua);
