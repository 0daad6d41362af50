/* Lets the host look in on running code, and end it in a way that the code cannot catch. */
#pragma once

#include "server/script/host.h"
#include "server/script/lua.h"

void interrupt_begin(lua_State *lua, struct script_host *host);
/* Polls the host, and raises its error if it has one. */
void interrupt_check(lua_State *lua);
/* The error with which the host has ended the code, or NULL. */
const char *interrupt_reason(void);
