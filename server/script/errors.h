/* Errors as scripts see them: tables whose `err` field begins with a code, such as ERR. */
#pragma once

#include "server/script/lua.h"

/* A text of one word has no code, and gets ERR. */
void errors_push(lua_State *lua, struct bytes text);
/* For the value on top: an error that a command gave is in the server's statistics already. */
void errors_mark_counted(lua_State *lua);
bool errors_is_counted(lua_State *lua);
/* Never returns. */
int errors_raise(lua_State *lua, const char *text);

/* For lua_pcall(): a handler that makes the error a table, with the place at fault. */
void errors_push_locator(lua_State *lua);
/* Pushes and returns the text of the error on top. With a `script`, it names the place too. */
const char *errors_describe(lua_State *lua, const char *script);
