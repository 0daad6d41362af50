/* The `redis` table, through which scripts reach the server. */
#pragma once

#include "server/script/host.h"
#include "server/script/lua.h"

/* Pushes the table. */
int api_open(lua_State *lua);
/* Pushes a table with the part of it that needs no client. */
void api_open_basics(lua_State *lua);
/* In the globals on top, gives `redis` the second name that Valkey has for it. */
void api_add_alias(lua_State *lua);

void api_begin(struct script_host *host);
/* Returns whether the script asked for RESP3. */
bool api_end(void);
