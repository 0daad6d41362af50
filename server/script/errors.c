#include "server/script/errors.h"

/* The name is Redis's, and scripts can see it. */
#define COUNTED "ignore_error_stats_update"

static bool is_line_break(char character)
{
    return character == '\r' || character == '\n';
}

void errors_push(lua_State *lua, struct bytes text)
{
    lua_createtable(lua, 0, 1);
    lua_pushstring(lua, memchr(text.data, ' ', text.length) ? "" : "ERR ");
    while (text.length > 0 && is_line_break(text.data[text.length - 1]))
        text.length--;
    push_bytes(lua, text);
    lua_concat(lua, 2);
    lua_setfield(lua, -2, "err");
}

void errors_mark_counted(lua_State *lua)
{
    lua_pushboolean(lua, true);
    lua_setfield(lua, -2, COUNTED);
}

bool errors_is_counted(lua_State *lua)
{
    if (!lua_istable(lua, -1))
        return false;
    push_raw_field(lua, COUNTED);
    bool is_counted = lua_toboolean(lua, -1);
    lua_pop(lua, 1);
    return is_counted;
}

int errors_raise(lua_State *lua, const char *text)
{
    errors_push(lua, bytes_of(text));
    return lua_error(lua);
}

static void push_text(lua_State *lua, int index)
{
    if (lua_isstring(lua, index))
        lua_pushvalue(lua, index);
    else if (lua_isboolean(lua, index))
        lua_pushstring(lua, lua_toboolean(lua, index) ? "true" : "false");
    else
        lua_pushstring(lua, luaL_typename(lua, index));
}

static bool find_culprit(lua_State *lua, lua_Debug *frame)
{
    if (!lua_getstack(lua, 1, frame) || !lua_getinfo(lua, "Sl", frame))
        return false;
    return strcmp(frame->what, "C") != 0 ||
           (lua_getstack(lua, 2, frame) && lua_getinfo(lua, "Sl", frame));
}

static int locate(lua_State *lua)
{
    bool is_counted = errors_is_counted(lua);
    if (lua_istable(lua, 1)) {
        push_raw_field(lua, "err");
    } else {
        lua_pushliteral(lua, "ERR ");
        push_text(lua, 1);
        lua_concat(lua, 2);
    }
    lua_createtable(lua, 0, 4);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, "err");
    if (is_counted)
        errors_mark_counted(lua);

    lua_Debug frame;
    if (find_culprit(lua, &frame)) {
        lua_pushstring(lua, frame.source);
        lua_setfield(lua, -2, "source");
        lua_pushinteger(lua, frame.currentline);
        lua_setfield(lua, -2, "line");
    }
    return 1;
}

void errors_push_locator(lua_State *lua)
{
    static int reference;
    if (!reference) {
        lua_pushcfunction(lua, locate);
        reference = luaL_ref(lua, LUA_REGISTRYINDEX);
    }
    lua_rawgeti(lua, LUA_REGISTRYINDEX, reference);
}

static const char *text_field(lua_State *lua, int table, const char *name)
{
    lua_pushstring(lua, name);
    lua_rawget(lua, table);
    return lua_tostring(lua, -1);
}

const char *errors_describe(lua_State *lua, const char *script)
{
    int error = lua_gettop(lua);
    if (!lua_istable(lua, error)) {
        push_text(lua, error);
        return lua_pushfstring(lua, "ERR %s", lua_tostring(lua, -1));
    }
    const char *text = text_field(lua, error, "err"), *source = text_field(lua, error, "source"),
               *line = text_field(lua, error, "line");
    text = text ? text : "ERR unknown error";
    return script && source && line
               ? lua_pushfstring(lua, "%s script: %s, on %s:%s.", text, script, source, line)
               : lua_pushfstring(lua, "%s", text);
}
