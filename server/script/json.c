#include "server/script/json.h"

#include "server/base/macros.h"
#include "server/script/guard.h"
#include "server/script/heap.h"

enum {
    MAX_DEPTH = 1000,
    /* cjson counts in ints, and doubles its buffer. */
    MAX_TEXT = 1 << 30,
    KEPT_BUFFER = 64 * 1024,
    /* The most that cjson writes or reserves for these. */
    SCALAR_TEXT = 32,
    ESCAPE_TEXT = 6,
    NULL_TEXT = 5,
    /* The most Lua memory that a decoded value takes, besides its characters. */
    VALUE_BYTES = 128
};

static const char *const setters[] = {"encode_sparse_array",    "encode_max_depth",
                                      "decode_max_depth",       "encode_number_precision",
                                      "encode_invalid_numbers", "decode_invalid_numbers",
                                      "encode_keep_buffer"};

/* In the registry: for each setter of the shared instance, the arguments that restore it. */
static int defaults;
static bool needs_restoring;
/* Whether this script has let arrays be sparser than cjson does by default. */
static bool allows_sparse_arrays;

/*
 * cjson builds its text outside Lua's heap, and exits if it cannot. A few tables that refer to each
 * other twice can make any amount, so the text is measured first.
 */
struct estimate {
    size_t total, longest_string;
};

static void add(lua_State *lua, struct estimate *estimate, size_t bytes)
{
    estimate->total += bytes;
    size_t needed = estimate->total + estimate->longest_string * (ESCAPE_TEXT - 1);
    if (needed > MAX_TEXT)
        luaL_error(lua, "Cannot serialise, the text is too long");
    heap_require(lua, estimate->total);
}

static void measure_scalar(lua_State *lua, struct estimate *estimate, int index)
{
    if (lua_type(lua, index) != LUA_TSTRING) {
        add(lua, estimate, SCALAR_TEXT);
        return;
    }
    struct bytes text = to_bytes(lua, index);
    size_t escapes = 0;
    for (size_t i = 0; i < text.length; i++)
        escapes += (unsigned char)text.data[i] < ' ' || text.data[i] == '\x7f';
    if (text.length > estimate->longest_string)
        estimate->longest_string = text.length;
    add(lua, estimate, SCALAR_TEXT + text.length * 2 + escapes * (ESCAPE_TEXT - 2));
}

static void measure(lua_State *lua, struct estimate *estimate, int depth)
{
    if (!lua_istable(lua, -1)) {
        measure_scalar(lua, estimate, -1);
        return;
    }
    if (depth > MAX_DEPTH || !lua_checkstack(lua, 4))
        luaL_error(lua, "Cannot serialise, excessive nesting (%d)", depth);
    lua_Number last = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        if (lua_type(lua, -2) != LUA_TNUMBER)
            measure_scalar(lua, estimate, -2);
        else if (lua_tonumber(lua, -2) > last)
            last = lua_tonumber(lua, -2);
        measure(lua, estimate, depth + 1);
    }
    size_t gaps = allows_sparse_arrays ? (size_t)(last < MAX_TEXT ? last : MAX_TEXT) : 0;
    add(lua, estimate, SCALAR_TEXT + gaps * NULL_TEXT);
}

static int guard_encode(lua_State *lua)
{
    struct estimate estimate = {0};
    if (lua_gettop(lua) == 1)
        measure(lua, &estimate, 1);
    needs_restoring |= estimate.total > KEPT_BUFFER;
    return guard_proceed(lua);
}

/* Were Lua to run out of memory inside cjson, cjson's own buffer would leak. */
static int guard_decode(lua_State *lua)
{
    struct bytes text = lua_type(lua, 1) == LUA_TSTRING ? to_bytes(lua, 1) : bytes_of("");
    if (UNLIKELY(text.length + 1 > heap_room() / (2 * VALUE_BYTES))) {
        size_t values = 1;
        for (size_t i = 0; i < text.length; i++)
            values += text.data[i] == ',' || text.data[i] == '[' || text.data[i] == '{';
        heap_require(lua, text.length * 2 + values * VALUE_BYTES);
    }
    luaL_argcheck(lua, text.length < MAX_TEXT, 1, "the text is too long");
    return guard_proceed(lua);
}

static int guard_setter(lua_State *lua)
{
    needs_restoring = true;
    allows_sparse_arrays |= lua_gettop(lua) > 1;
    return guard_proceed(lua);
}

/* Another instance would have a buffer and settings that nothing restores. */
static int same_instance(lua_State *lua)
{
    lua_getglobal(lua, "cjson");
    return 1;
}

static void open_guarded(lua_State *lua)
{
    luaopen_cjson(lua);
    guard_install(lua, "encode", guard_encode);
    guard_install(lua, "decode", guard_decode);
    for (size_t i = 0; i < COUNT_OF(setters); i++)
        guard_install(lua, setters[i], guard_setter);
    lua_pushcfunction(lua, same_instance);
    lua_setfield(lua, -2, "new");
}

int json_open(lua_State *lua)
{
    open_guarded(lua);
    int library = lua_gettop(lua);
    lua_newtable(lua);
    for (size_t i = 0; i < COUNT_OF(setters); i++) {
        lua_getfield(lua, library, setters[i]);
        lua_newtable(lua);
        int values = lua_gettop(lua);
        /* With no arguments, a setter returns its values. */
        lua_pushvalue(lua, -2);
        lua_call(lua, 0, LUA_MULTRET);
        while (lua_gettop(lua) > values)
            lua_rawseti(lua, values, lua_gettop(lua) - values);
        lua_rawset(lua, -3);
    }
    defaults = luaL_ref(lua, LUA_REGISTRYINDEX);
    lua_getfield(lua, library, "encode_keep_buffer");
    lua_setfield(lua, LUA_REGISTRYINDEX, "encode_keep_buffer");
    return 1;
}

void json_restore(lua_State *lua)
{
    if (LIKELY(!needs_restoring))
        return;
    /* This frees the buffer. */
    lua_getfield(lua, LUA_REGISTRYINDEX, "encode_keep_buffer");
    lua_pushboolean(lua, false);
    lua_call(lua, 1, 0);

    lua_rawgeti(lua, LUA_REGISTRYINDEX, defaults);
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        int values = lua_gettop(lua), count = (int)lua_objlen(lua, values);
        lua_pushvalue(lua, -2);
        for (int i = 1; i <= count; i++)
            lua_rawgeti(lua, values, i);
        lua_call(lua, count, 0);
    }
    lua_pop(lua, 1);
    needs_restoring = allows_sparse_arrays = false;
}
