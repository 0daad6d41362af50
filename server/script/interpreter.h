/* The Lua state, which is made when it is first needed. */
#pragma once

#include "server/script/host.h"
#include "server/script/lua.h"

/*
 * The only way in, since Lua reports errors with longjmp(). If the task raises a string or is
 * interrupted, this replaces what it wrote to `reply` with that as an error, and returns false.
 * `reply` may be NULL for a task that runs nothing of a client's.
 */
bool interpreter_enter(void (*task)(lua_State *lua, void *context), void *context,
                       struct reply *reply);

/* For tasks. */

/* The real table behind the scripts' globals. */
void interpreter_push_globals(lua_State *lua);
/* Pushes the compiled source and returns its size, or raises an error that begins with `failure`.
 */
size_t interpreter_compile(lua_State *lua, struct bytes source, const char *name,
                           const char *failure);
/* lua_pcall() for a client's code, with one result, within the limits of memory and of the host. */
int interpreter_call(lua_State *lua, int argument_count, int handler, struct script_host *host);
