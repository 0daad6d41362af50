/*
 * Lua 5.1's patterns. Lua's own matcher can backtrack for years within one call, where nothing can
 * interrupt it. This one polls as it goes.
 */
#pragma once

#include "server/script/lua.h"

struct capture {
    enum {
        CAPTURE_OPEN,
        CAPTURE_TEXT,
        CAPTURE_POSITION
    } kind;
    struct bytes text;
};

struct matcher {
    lua_State *lua;
    const char *subject, *subject_end; /* a NUL follows, as it does any of Lua's strings */
    size_t work;                       /* since the last poll */
    int capture_count;
    struct capture captures[LUA_MAXCAPTURES];
};

void matcher_init(struct matcher *matcher, lua_State *lua, struct bytes subject);
/* Raises an error if the pattern could recurse too deep for the stack. */
void pattern_check_depth(lua_State *lua, struct bytes pattern);
/*
 * Returns the end of a match that begins at `start`, or NULL. The pattern ends at its first NUL,
 * and a ^ has no meaning here. A malformed one is an error only once matching reaches the fault.
 */
const char *pattern_match(struct matcher *matcher, const char *pattern, const char *start);
