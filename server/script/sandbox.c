#include "server/script/sandbox.h"

#include <time.h>

#include "server/base/macros.h"
#include "server/script/api.h"
#include "server/script/coroutines.h"
#include "server/script/frozen.h"
#include "server/script/guard.h"
#include "server/script/interrupt.h"
#include "server/script/json.h"
#include "server/script/msgpack.h"
#include "server/script/rand48.h"
#include "server/script/searching.h"
#include "server/script/struct.h"

enum {
    SOURCE_BYTES_PER_POLL = 4096
};

static bool collector_was_tuned;

/* Loading code */

static const char *read_source(lua_State *lua, void *context, size_t *length)
{
    struct bytes *rest = context, piece = bytes_truncate(*rest, SOURCE_BYTES_PER_POLL);
    *rest = bytes_after(*rest, piece.length);
    if (rest->length > 0)
        interrupt_poll(lua);
    *length = piece.length;
    return piece.data;
}

int sandbox_compile(lua_State *lua, struct bytes source, const char *name)
{
    if (source.length > 0 && source.data[0] == LUA_SIGNATURE[0]) {
        lua_pushliteral(lua, "attempt to load a binary chunk");
        return LUA_ERRSYNTAX;
    }
    /* The parser does not keep the name from the collector. */
    lua_pushstring(lua, name);
    int status = lua_load(lua, read_source, &source, name);
    lua_remove(lua, -2);
    return status;
}

static int compile_for_script(lua_State *lua, struct bytes source, const char *name)
{
    if (sandbox_compile(lua, source, name) == 0)
        return 1;
    lua_pushnil(lua);
    lua_insert(lua, -2);
    return 2;
}

static int load_string(lua_State *lua)
{
    struct bytes source = check_bytes(lua, 1);
    return compile_for_script(lua, source, luaL_optstring(lua, 2, source.data));
}

static int load_pieces(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TFUNCTION);
    const char *name = luaL_optstring(lua, 2, "=(load)");
    luaL_Buffer source;
    luaL_buffinit(lua, &source);
    for (;;) {
        interrupt_check(lua);
        lua_pushvalue(lua, 1);
        lua_call(lua, 0, 1);
        if (!lua_isnil(lua, -1) && !lua_isstring(lua, -1))
            return luaL_error(lua, "reader function must return a string");
        if (to_bytes(lua, -1).length == 0)
            break;
        luaL_addvalue(&source);
    }
    lua_pop(lua, 1);
    luaL_pushresult(&source);
    return compile_for_script(lua, to_bytes(lua, -1), name);
}

/* Guards */

/* Scripts from before errors were tables expect a string. */
static int guard_pcall(lua_State *lua)
{
    int results = guard_proceed(lua);
    interrupt_after_catch(lua, results);
    if (!lua_toboolean(lua, 1) && lua_istable(lua, -1)) {
        push_raw_field(lua, "err");
        lua_remove(lua, lua_isstring(lua, -1) ? -2 : -1);
    }
    return results;
}

/* Lua would run the handler of an interruption inside the hook, where nothing can interrupt it. */
static int handle_unless_interrupted(lua_State *lua)
{
    if (!interrupt_reason()) {
        lua_pushvalue(lua, lua_upvalueindex(1));
        lua_insert(lua, 1);
        lua_call(lua, lua_gettop(lua) - 1, 1);
    }
    return 1;
}

static int guard_xpcall(lua_State *lua)
{
    luaL_checkany(lua, 2);
    lua_settop(lua, 2);
    lua_pushcclosure(lua, handle_unless_interrupted, 1);
    int results = guard_proceed(lua);
    interrupt_after_catch(lua, results);
    return results;
}

static int guard_collector(lua_State *lua)
{
    interrupt_poll(lua);
    collector_was_tuned = true;
    return guard_proceed(lua);
}

/* Lua's own count of the results overflows. */
static int guard_unpack(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    long long first = luaL_optint(lua, 2, 1), last = luaL_optint(lua, 3, (int)lua_objlen(lua, 1));
    if (last - first >= LUAI_MAXCSTACK)
        return luaL_error(lua, "too many results to unpack");
    return guard_proceed(lua);
}

/* Lua would take seconds to repeat nothing. */
static int guard_repeat(lua_State *lua)
{
    if (check_bytes(lua, 1).length > 0)
        return guard_proceed(lua);
    luaL_checkinteger(lua, 2);
    lua_settop(lua, 1);
    return 1;
}

/* The library negates a negative width, which overflows for the lowest. Eight is the widest. */
static int guard_tohex(lua_State *lua)
{
    lua_Number width = luaL_optnumber(lua, 2, 8);
    lua_settop(lua, lua_gettop(lua) > 0);
    if (lua_gettop(lua) > 0)
        lua_pushnumber(lua, width < -8 ? -8 : width < 8 ? width : 8);
    return guard_proceed(lua);
}

/* Libraries. Each of these leaves its table on top. */

static int open_string(lua_State *lua)
{
    luaopen_string(lua);
    searching_install(lua);
    guard_install(lua, "rep", guard_repeat);
    return 1;
}

static int open_math(lua_State *lua)
{
    luaopen_math(lua);
    rand48_install(lua);
    return 1;
}

static int open_bit(lua_State *lua)
{
    luaopen_bit(lua);
    guard_install(lua, "tohex", guard_tohex);
    return 1;
}

/* The process's time would run faster with every other busy thread. */
static int thread_cpu_seconds(lua_State *lua)
{
    struct timespec used;
    if (clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used) != 0)
        return luaL_error(lua, "cannot read the clock");
    lua_pushnumber(lua, (double)used.tv_sec + (double)used.tv_nsec / 1e9);
    return 1;
}

static int open_os(lua_State *lua)
{
    lua_createtable(lua, 0, 1);
    lua_pushcfunction(lua, thread_cpu_seconds);
    lua_setfield(lua, -2, "clock");
    return 1;
}

static int find_table(lua_State *lua)
{
    lua_getglobal(lua, "table");
    return 1;
}

static const luaL_Reg libraries[] = {
    {"string", open_string}, {"table", find_table},      {"coroutine", coroutines_open},
    {"math", open_math},     {"bit", open_bit},          {"cjson", json_open},
    {"struct", struct_open}, {"cmsgpack", msgpack_open}, {"redis", api_open},
    {"os", open_os},
};

static void open_base(lua_State *lua)
{
    lua_pushcfunction(lua, luaopen_base);
    lua_call(lua, 0, 0);
    lua_pushcfunction(lua, luaopen_table);
    lua_call(lua, 0, 0);
    frozen_open(lua);

    lua_pushvalue(lua, LUA_GLOBALSINDEX);
    static const char *const unsafe[] = {"dofile",  "loadfile", "print",
                                         "getfenv", "setfenv",  "newproxy"};
    for (size_t i = 0; i < COUNT_OF(unsafe); i++) {
        lua_pushnil(lua);
        lua_setglobal(lua, unsafe[i]);
    }
    lua_register(lua, "loadstring", load_string);
    lua_register(lua, "load", load_pieces);
    guard_install(lua, "pcall", guard_pcall);
    guard_install(lua, "xpcall", guard_xpcall);
    guard_install(lua, "unpack", guard_unpack);
    guard_install(lua, "collectgarbage", guard_collector);
}

/* Pops a value, and makes it the __index of the one below. Scripts see a copy of the metatable. */
static void set_read_only_index(lua_State *lua)
{
    lua_createtable(lua, 0, 2);
    lua_pushvalue(lua, -2);
    lua_setfield(lua, -2, "__index");

    lua_createtable(lua, 0, 1);
    lua_pushvalue(lua, -3);
    lua_setfield(lua, -2, "__index");
    frozen_make(lua);
    lua_setfield(lua, -2, "__metatable");

    lua_setmetatable(lua, -3);
    lua_pop(lua, 1);
}

static void freeze_string_metatable(lua_State *lua)
{
    lua_pushliteral(lua, "");
    lua_getglobal(lua, "string");
    set_read_only_index(lua);
    lua_pop(lua, 1);
}

static int refuse_unknown_name(lua_State *lua)
{
    return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                      luaL_checkstring(lua, 2));
}

void sandbox_refuse_unknown_names(lua_State *lua)
{
    lua_pushcfunction(lua, refuse_unknown_name);
    set_read_only_index(lua);
}

void sandbox_open(lua_State *lua)
{
    open_base(lua);
    for (size_t i = 0; i < COUNT_OF(libraries); i++) {
        lua_pushcfunction(lua, libraries[i].func);
        lua_call(lua, 0, 1);
        frozen_make(lua);
        lua_setglobal(lua, libraries[i].name);
    }
    api_add_alias(lua);
    freeze_string_metatable(lua);
    sandbox_refuse_unknown_names(lua);

    lua_pushvalue(lua, -1);
    frozen_make(lua);
    lua_pushvalue(lua, -1);
    lua_setglobal(lua, "_G");
    lua_replace(lua, LUA_GLOBALSINDEX);
}

void sandbox_restore(lua_State *lua)
{
    json_restore(lua);
    msgpack_restore();
    rand48_restore();
    if (UNLIKELY(collector_was_tuned)) {
        collector_was_tuned = false;
        lua_gc(lua, LUA_GCSETPAUSE, LUAI_GCPAUSE);
        lua_gc(lua, LUA_GCSETSTEPMUL, LUAI_GCMUL);
        lua_gc(lua, LUA_GCRESTART, 0);
    }
}
