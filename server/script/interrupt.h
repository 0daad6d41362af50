/* Lets the host look in on running code, and end it in a way that the code cannot catch. */
#pragma once

#include "server/script/host.h"
#include "server/script/lua.h"

/* Outside these two, nothing is polled. interpreter_enter() ends it for its task. */
void interrupt_begin(lua_State *lua, struct script_host *host);
void interrupt_end(void);

/* Polls the host, and raises its error if it has one. */
void interrupt_poll(lua_State *lua);
/* The same, and then collects garbage if memory is tight. */
void interrupt_check(lua_State *lua);
/*
 * For each round of a loop in C, and polls now and then. lua_next() and lua_rawgeti() are steps
 * already, so a loop over a table needs no other.
 */
void interrupt_step(lua_State *lua);
/* For each string that is made. A long one makes polls more frequent, until interrupt_end(). */
void interrupt_note_string(lua_State *lua, size_t length);
/*
 * For pcall() and its like, whose results are on top. Lua makes room on the stack before it calls
 * a hook, so with no memory left a poll becomes an error that can be caught. This makes up for it.
 */
void interrupt_after_catch(lua_State *lua, int result_count);

/* The error with which the host has ended the code, or NULL. */
const char *interrupt_reason(void);
