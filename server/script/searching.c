#include "server/script/searching.h"

#include "server/script/interrupt.h"
#include "server/script/pattern.h"

static const char *check_pattern(lua_State *lua)
{
    struct bytes pattern = check_bytes(lua, 2);
    pattern_check_depth(lua, pattern);
    return pattern.data;
}

/* Returns data of NULL if there is no match at `start` or, unless it is anchored, after it. */
static struct bytes search(struct matcher *matcher, const char *pattern, bool is_anchored,
                           const char *start)
{
    for (;; start++) {
        const char *end = pattern_match(matcher, pattern, start);
        if (end)
            return (struct bytes){start, (size_t)(end - start)};
        if (is_anchored || start == matcher->subject_end)
            return (struct bytes){0};
    }
}

/* Results */

/* In a pattern with no captures, the whole match stands for the first. */
static void push_capture(const struct matcher *matcher, int index, struct bytes match)
{
    lua_State *lua = matcher->lua;
    const struct capture *capture = &matcher->captures[index];
    if (index == 0 && matcher->capture_count == 0)
        push_bytes(lua, match);
    else if (index >= matcher->capture_count)
        luaL_error(lua, "invalid capture index");
    else if (capture->kind == CAPTURE_OPEN)
        luaL_error(lua, "unfinished capture");
    else if (capture->kind == CAPTURE_POSITION)
        lua_pushinteger(lua, capture->text.data - matcher->subject + 1);
    else
        push_bytes(lua, capture->text);
}

static int push_captures(const struct matcher *matcher, struct bytes match)
{
    int count = matcher->capture_count > 0 ? matcher->capture_count : 1;
    luaL_checkstack(matcher->lua, count, "too many captures");
    for (int i = 0; i < count; i++)
        push_capture(matcher, i, match);
    return count;
}

static int push_no_match(lua_State *lua)
{
    lua_pushnil(lua);
    return 1;
}

/* One match */

/* The third argument counts from 1, or back from the end. */
static struct bytes searched_part(lua_State *lua, struct bytes subject)
{
    lua_Integer position = luaL_optinteger(lua, 3, 1), length = (lua_Integer)subject.length;
    lua_Integer offset = position < 0 ? length + position : position - 1;
    return bytes_after(subject, (size_t)(offset < 0 ? 0 : offset < length ? offset : length));
}

static int find(lua_State *lua)
{
    struct bytes subject = check_bytes(lua, 1), wanted = check_bytes(lua, 2),
                 part = searched_part(lua, subject), found;
    struct matcher matcher;
    matcher_init(&matcher, lua, subject);
    if (lua_toboolean(lua, 4) || !strpbrk(wanted.data, "^$*+?.([%-")) {
        found = (struct bytes){memmem(part.data, part.length, wanted.data, wanted.length),
                               wanted.length};
    } else {
        bool is_anchored = *check_pattern(lua) == '^';
        found = search(&matcher, wanted.data + is_anchored, is_anchored, part.data);
    }
    if (!found.data)
        return push_no_match(lua);
    lua_Integer offset = found.data - subject.data;
    lua_pushinteger(lua, offset + 1);
    lua_pushinteger(lua, offset + (lua_Integer)found.length);
    return 2 + (matcher.capture_count > 0 ? push_captures(&matcher, found) : 0);
}

static int match(lua_State *lua)
{
    struct bytes subject = check_bytes(lua, 1);
    const char *pattern = check_pattern(lua);
    struct matcher matcher;
    matcher_init(&matcher, lua, subject);
    bool is_anchored = *pattern == '^';
    struct bytes found =
        search(&matcher, pattern + is_anchored, is_anchored, searched_part(lua, subject).data);
    return found.data ? push_captures(&matcher, found) : push_no_match(lua);
}

/* Each match in turn */

static int next_match(lua_State *lua)
{
    enum {
        SUBJECT = lua_upvalueindex(1),
        PATTERN = lua_upvalueindex(2),
        OFFSET = lua_upvalueindex(3)
    };
    struct bytes subject = to_bytes(lua, SUBJECT);
    size_t offset = (size_t)lua_tointeger(lua, OFFSET);
    if (offset > subject.length)
        return 0;
    struct matcher matcher;
    matcher_init(&matcher, lua, subject);
    struct bytes found = search(&matcher, lua_tostring(lua, PATTERN), false, subject.data + offset);
    if (!found.data)
        return 0;
    lua_pushinteger(lua,
                    found.data - subject.data + (found.length ? (lua_Integer)found.length : 1));
    lua_replace(lua, OFFSET);
    return push_captures(&matcher, found);
}

static int gmatch(lua_State *lua)
{
    check_bytes(lua, 1);
    check_pattern(lua);
    lua_settop(lua, 2);
    lua_pushinteger(lua, 0);
    lua_pushcclosure(lua, next_match, 3);
    return 1;
}

/* Substitution */

enum {
    REPLACEMENT = 3
};

static void add_template(const struct matcher *matcher, struct bytes found, luaL_Buffer *result)
{
    struct bytes template = to_bytes(matcher->lua, REPLACEMENT);
    for (size_t i = 0; i < template.length; i++) {
        bool is_escaped = template.data[i] == '%';
        i += is_escaped;
        /* An empty capture adds nothing, so the memory limit does not bound this loop. */
        if (is_escaped)
            interrupt_step(matcher->lua);
        /* A final % escapes the NUL that follows the string. */
        char byte = template.data[i];
        if (!is_escaped || byte < '0' || byte > '9') {
            luaL_addchar(result, byte);
        } else if (byte == '0') {
            luaL_addlstring(result, found.data, found.length);
        } else {
            push_capture(matcher, byte - '1', found);
            luaL_addvalue(result);
        }
    }
}

static void add_replacement(const struct matcher *matcher, struct bytes found, luaL_Buffer *result)
{
    lua_State *lua = matcher->lua;
    if (lua_isstring(lua, REPLACEMENT)) {
        add_template(matcher, found, result);
        return;
    }
    if (lua_istable(lua, REPLACEMENT)) {
        push_capture(matcher, 0, found);
        lua_gettable(lua, REPLACEMENT);
    } else {
        lua_pushvalue(lua, REPLACEMENT);
        lua_call(lua, push_captures(matcher, found), 1);
    }
    if (!lua_toboolean(lua, -1)) {
        lua_pop(lua, 1);
        push_bytes(lua, found);
    } else if (!lua_isstring(lua, -1)) {
        luaL_error(lua, "invalid replacement value (a %s)", luaL_typename(lua, -1));
    }
    luaL_addvalue(result);
}

static int gsub(lua_State *lua)
{
    struct bytes subject = check_bytes(lua, 1);
    const char *pattern = check_pattern(lua);
    int most = luaL_optint(lua, 4, (lua_Integer)subject.length + 1), count = 0;
    luaL_argcheck(lua,
                  lua_isstring(lua, REPLACEMENT) || lua_istable(lua, REPLACEMENT) ||
                      lua_isfunction(lua, REPLACEMENT),
                  REPLACEMENT, "string/function/table expected");
    bool is_anchored = *pattern == '^';
    struct matcher matcher;
    matcher_init(&matcher, lua, subject);
    luaL_Buffer result;
    luaL_buffinit(lua, &result);

    const char *copied = subject.data, *start = subject.data;
    while (count < most) {
        struct bytes found = search(&matcher, pattern + is_anchored, is_anchored, start);
        if (!found.data)
            break;
        count++;
        luaL_addlstring(&result, copied, (size_t)(found.data - copied));
        interrupt_step(lua);
        add_replacement(&matcher, found, &result);
        copied = found.data + found.length;
        if (is_anchored || found.data == matcher.subject_end)
            break;
        start = copied + (found.length == 0);
    }
    luaL_addlstring(&result, copied, (size_t)(matcher.subject_end - copied));
    luaL_pushresult(&result);
    lua_pushinteger(lua, count);
    return 2;
}

void searching_install(lua_State *lua)
{
    static const luaL_Reg functions[] = {{"find", find},    {"match", match}, {"gmatch", gmatch},
                                         {"gfind", gmatch}, {"gsub", gsub},   {0}};
    luaL_register(lua, NULL, functions);
}
