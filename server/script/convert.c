#include "server/script/convert.h"

#include <stdlib.h>

#include "server/script/binary.h"
#include "server/script/errors.h"
#include "server/script/heap.h"
#include "server/script/interrupt.h"

enum {
    MAX_DEPTH = 1000,
    /* As in "txt:", before a verbatim string's text. */
    FORMAT_LENGTH = 3
};

/* Replies as values */

/* Replaces the value on top with a table that holds it. */
static void wrap(lua_State *lua, const char *field)
{
    lua_createtable(lua, 0, 1);
    lua_insert(lua, -2);
    lua_setfield(lua, -2, field);
}

static int64_t integer_of(struct bytes line)
{
    bool is_negative = line.data[0] == '-';
    uint64_t magnitude = 0;
    for (size_t i = is_negative; i < line.length; i++)
        magnitude = magnitude * 10 + (uint64_t)(line.data[i] - '0');
    return (int64_t)(is_negative ? -magnitude : magnitude);
}

static const char *push_string(lua_State *lua, char type, int64_t length, const char *data)
{
    if (type == '$') {
        lua_pushlstring(lua, data, (size_t)length);
    } else {
        lua_pushlstring(lua, data + FORMAT_LENGTH + 1, (size_t)length - FORMAT_LENGTH - 1);
        wrap(lua, "string");
        lua_pushlstring(lua, data, FORMAT_LENGTH);
        lua_setfield(lua, -2, "format");
        wrap(lua, "verbatim_string");
    }
    return data + length + 2;
}

static const char *push_aggregate(lua_State *lua, char type, int count, const char *resp)
{
    bool is_keyed = type == '%' || type == '~';
    luaL_checkstack(lua, LUA_MINSTACK, "the reply is too deep");
    lua_createtable(lua, is_keyed ? 0 : count, 0);
    for (int i = 1; i <= count; i++) {
        interrupt_step(lua);
        resp = convert_from_reply(lua, resp);
        if (type == '%')
            resp = convert_from_reply(lua, resp);
        else if (type == '~')
            lua_pushboolean(lua, true);
        if (is_keyed)
            lua_rawset(lua, -3);
        else
            lua_rawseti(lua, -2, i);
    }
    if (is_keyed)
        wrap(lua, type == '%' ? "map" : "set");
    return resp;
}

const char *convert_from_reply(lua_State *lua, const char *resp)
{
    char type = *resp++;
    struct bytes line = {resp, (size_t)((const char *)rawmemchr(resp, '\r') - resp)};
    const char *next = resp + line.length + 2;
    switch (type) {
    case ':':
        lua_pushnumber(lua, (lua_Number)integer_of(line));
        break;
    case '+':
    case '(':
        push_bytes(lua, line);
        wrap(lua, type == '+' ? "ok" : "big_number");
        break;
    case '-':
        errors_push(lua, line);
        errors_mark_counted(lua);
        break;
    case ',':
        lua_pushnumber(lua, strtod(resp, NULL));
        wrap(lua, "double");
        break;
    case '#':
        lua_pushboolean(lua, *resp == 't');
        break;
    case '_':
        lua_pushnil(lua);
        break;
    default:
        if (*resp == '-')
            lua_pushboolean(lua, false);
        else if (type == '$' || type == '=')
            return push_string(lua, type, integer_of(line), next);
        else
            return push_aggregate(lua, type, (int)integer_of(line), next);
    }
    return next;
}

/* Values as replies */

struct conversion {
    lua_State *lua;
    struct reply *reply;
    bool has_booleans;
    size_t length_limit;
    int depth;
};

static void write_value(struct conversion *conversion);

/* Pushes the field only if it has the type. */
static bool has_field(lua_State *lua, const char *name, int type)
{
    if (push_raw_field(lua, name) == type)
        return true;
    lua_pop(lua, 1);
    return false;
}

static bool write_verbatim(lua_State *lua, struct reply *reply)
{
    if (!has_field(lua, "verbatim_string", LUA_TTABLE) || !has_field(lua, "format", LUA_TSTRING))
        return false;
    lua_insert(lua, -2);
    if (!has_field(lua, "string", LUA_TSTRING))
        return false;
    reply_verbatim(reply, lua_tostring(lua, -3), to_bytes(lua, -1));
    return true;
}

static void write_keyed(struct conversion *conversion, bool is_map)
{
    lua_State *lua = conversion->lua;
    size_t count = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1))
        count++;
    (is_map ? reply_map : reply_set)(conversion->reply, count);
    for (lua_pushnil(lua); lua_next(lua, -2);) {
        lua_pushvalue(lua, -2);
        write_value(conversion);
        if (is_map)
            write_value(conversion);
        else
            lua_pop(lua, 1);
    }
}

static void write_array(struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    size_t mark = reply_mark(conversion->reply);
    int count = 0;
    for (; lua_rawgeti(lua, -1, count + 1), !lua_isnil(lua, -1); count++)
        write_value(conversion);
    reply_header_at(conversion->reply, mark, reply_array, (size_t)count);
}

/* This may leave values on the stack. */
static void write_table(struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    struct reply *reply = conversion->reply;
    int table = lua_gettop(lua);
    if (has_field(lua, "err", LUA_TSTRING)) {
        reply_error(reply, "%s", lua_tostring(lua, -1));
    } else if (has_field(lua, "ok", LUA_TSTRING)) {
        reply_status(reply, bytes_of(lua_tostring(lua, -1)));
    } else if (has_field(lua, "double", LUA_TNUMBER)) {
        reply_double(reply, lua_tonumber(lua, -1));
    } else if (has_field(lua, "big_number", LUA_TSTRING)) {
        luaL_gsub(lua, luaL_gsub(lua, lua_tostring(lua, -1), "\r", " "), "\n", " ");
        reply_big_number(reply, to_bytes(lua, -1));
    } else if (!write_verbatim(lua, reply)) {
        lua_settop(lua, table);
        if (has_field(lua, "map", LUA_TTABLE))
            write_keyed(conversion, true);
        else if (has_field(lua, "set", LUA_TTABLE))
            write_keyed(conversion, false);
        else
            write_array(conversion);
    }
}

static void write_value(struct conversion *conversion)
{
    lua_State *lua = conversion->lua;
    struct reply *reply = conversion->reply;
    int index = lua_gettop(lua), type = lua_type(lua, index);
    /* A few tables that refer to each other twice can make a reply of any size. */
    if (reply_mark(reply) > conversion->length_limit || reply->buffer.failed)
        luaL_error(lua, "the script's reply is larger than script-memory-limit");

    if (type == LUA_TSTRING) {
        reply_bulk(reply, to_bytes(lua, index));
    } else if (type == LUA_TNUMBER) {
        reply_integer(reply, binary_truncate(lua_tonumber(lua, index)));
    } else if (type == LUA_TBOOLEAN && (conversion->has_booleans || lua_toboolean(lua, index))) {
        if (conversion->has_booleans)
            reply_boolean(reply, lua_toboolean(lua, index));
        else
            reply_integer(reply, 1);
    } else if (type != LUA_TTABLE) {
        reply_null(reply);
    } else if (conversion->depth == MAX_DEPTH || !lua_checkstack(lua, LUA_MINSTACK)) {
        reply_error(reply, "ERR reached lua stack limit");
    } else {
        conversion->depth++;
        write_table(conversion);
        conversion->depth--;
    }
    lua_settop(lua, index - 1);
}

void convert_to_reply(lua_State *lua, struct reply *reply, bool script_uses_resp3)
{
    write_value(
        &(struct conversion){lua, reply, script_uses_resp3, reply_mark(reply) + heap_limit(), 0});
}
