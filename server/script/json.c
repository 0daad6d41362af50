#include "server/script/json.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "server/script/guard.h"
#include "server/script/heap.h"

enum {
    MAX_DEPTH = 1000,
    /* cjson counts in ints, and doubles its buffer. */
    MAX_TEXT = 1 << 30,
    KEPT_BUFFER = 64 * 1024,
    /* The most that cjson writes for these. */
    NUMBER_TEXT = 24,
    ESCAPE_TEXT = 6,
    WORD_TEXT = 5,
    /* By default, an array may have gaps if it is this short or half full. */
    SHORT_ARRAY = 10
};

#define KEEP_BUFFER "encode_keep_buffer"

static const char *const setters[] = {"encode_sparse_array",
                                      "encode_max_depth",
                                      "decode_max_depth",
                                      "encode_number_precision",
                                      "encode_invalid_numbers",
                                      "decode_invalid_numbers",
                                      KEEP_BUFFER};

/* In the registry: for each setter of the shared instance, the arguments that restore it. */
static int defaults;
static bool has_settings, has_large_buffer;
/* Whether this script has let arrays be sparser than cjson does by default. */
static bool allows_sparse_arrays;
static bool claims_to_keep_buffer = true;

/* cjson exits if it cannot allocate, so this first tries the allocator itself. */
static void require_buffer(lua_State *lua, size_t bytes)
{
    void *volatile trial = malloc(bytes);
    if (!trial)
        heap_refuse(lua);
    free(trial);
}

/* Encoding */

/*
 * cjson builds its text outside Lua's heap. A few tables that refer to each other twice can make
 * any amount, so the text is measured first.
 */
struct estimate {
    size_t total, longest_string;
};

/* It makes room for every byte of a string to be escaped. */
static size_t buffer_needed(const struct estimate *estimate)
{
    return estimate->total + estimate->longest_string * (ESCAPE_TEXT - 1);
}

static void add(lua_State *lua, struct estimate *estimate, size_t bytes)
{
    estimate->total += bytes;
    if (buffer_needed(estimate) > MAX_TEXT)
        luaL_error(lua, "Cannot serialise, the text is too long");
    heap_require(lua, estimate->total);
}

static size_t number_length(lua_Number number)
{
    /* With less precision, 10 is 1e+01. */
    if (has_settings || !(number >= 0 && number <= INT_MAX) || number != floor(number))
        return NUMBER_TEXT;
    size_t digits = 1;
    for (int rest = (int)number; rest >= 10; rest /= 10)
        digits++;
    return digits + !!signbit(number);
}

static size_t string_length(struct bytes text)
{
    size_t length = text.length + strlen("\"\"");
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte == '"' || byte == '/' || byte == '\\' || byte == '\n' || byte == '\t')
            length++;
        else if (byte < ' ' || byte == '\x7f')
            length += ESCAPE_TEXT - 1;
    }
    return length;
}

/* With the comma or colon that follows it. */
static void measure_scalar(lua_State *lua, struct estimate *estimate, int index)
{
    size_t length = WORD_TEXT;
    if (lua_type(lua, index) == LUA_TNUMBER) {
        length = number_length(lua_tonumber(lua, index));
    } else if (lua_type(lua, index) == LUA_TSTRING) {
        struct bytes text = to_bytes(lua, index);
        length = string_length(text);
        if (text.length > estimate->longest_string)
            estimate->longest_string = text.length;
    }
    add(lua, estimate, length + 1);
}

static void measure(lua_State *lua, struct estimate *estimate, int depth)
{
    if (!lua_istable(lua, -1)) {
        measure_scalar(lua, estimate, -1);
        return;
    }
    if (depth > MAX_DEPTH || !lua_checkstack(lua, 4))
        luaL_error(lua, "Cannot serialise, excessive nesting (%d)", depth);
    size_t count = 0, indexes = 0, quotes = 0, last = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1), count++) {
        lua_Number key = lua_type(lua, -2) == LUA_TNUMBER ? lua_tonumber(lua, -2) : 0;
        if (key >= 1 && key == floor(key)) {
            indexes++;
            last = (size_t)fmax((double)last, fmin(key, MAX_TEXT));
        } else {
            measure_scalar(lua, estimate, -2);
            quotes += lua_type(lua, -2) == LUA_TNUMBER ? 2 : 0;
        }
        measure(lua, estimate, depth + 1);
    }
    size_t text = strlen("[],") + quotes;
    /* Unless it is a plain array, the indexes may be written as keys, or the gaps as nulls. */
    if (indexes < count || last > count)
        text += indexes * (NUMBER_TEXT + strlen("\"\":"));
    if (indexes == count && last > count &&
        (allows_sparse_arrays || last <= SHORT_ARRAY || last <= 2 * count))
        text += (last - count) * strlen("null,");
    add(lua, estimate, text);
}

static int guard_encode(lua_State *lua)
{
    struct estimate estimate = {0};
    if (lua_gettop(lua) == 1)
        measure(lua, &estimate, 1);
    if (UNLIKELY(buffer_needed(&estimate) > KEPT_BUFFER)) {
        has_large_buffer = true;
        /* The buffer doubles as it grows, and may move. */
        require_buffer(lua, 3 * buffer_needed(&estimate));
    }
    return guard_proceed(lua);
}

/* Decoding */

/*
 * cjson decodes with a buffer as long as the text, and loses it if Lua runs out of memory
 * meanwhile. The linker sends its calls here, so that the buffer can still be freed.
 */
struct strbuf *__real_strbuf_new(int length), *__wrap_strbuf_new(int length);
void __real_strbuf_free(struct strbuf *buffer), __wrap_strbuf_free(struct strbuf *buffer);

static struct strbuf *decoding_buffer;

__attribute__((used)) struct strbuf *__wrap_strbuf_new(int length)
{
    return decoding_buffer = __real_strbuf_new(length);
}

__attribute__((used)) void __wrap_strbuf_free(struct strbuf *buffer)
{
    if (buffer == decoding_buffer)
        decoding_buffer = NULL;
    __real_strbuf_free(buffer);
}

static void free_lost_buffer(void)
{
    if (UNLIKELY(decoding_buffer))
        __wrap_strbuf_free(decoding_buffer);
}

static int guard_decode(lua_State *lua)
{
    free_lost_buffer();
    size_t length = lua_type(lua, 1) == LUA_TSTRING ? lua_objlen(lua, 1) : 0;
    luaL_argcheck(lua, length < MAX_TEXT, 1, "the text is too long");
    if (UNLIKELY(length > KEPT_BUFFER))
        require_buffer(lua, length + 1);
    return guard_proceed(lua);
}

/* Settings */

static int guard_setter(lua_State *lua)
{
    has_settings = true;
    allows_sparse_arrays |= lua_gettop(lua) > 1;
    return guard_proceed(lua);
}

/* Otherwise cjson encodes into a buffer that any of Lua's errors would lose. */
static int guard_keep_buffer(lua_State *lua)
{
    bool is_question = lua_isnoneornil(lua, 1);
    guard_setter(lua);
    if (!is_question)
        claims_to_keep_buffer = lua_toboolean(lua, -1);
    lua_settop(lua, 0);
    lua_pushboolean(lua, true);
    guard_proceed(lua);
    lua_pushboolean(lua, claims_to_keep_buffer);
    return 1;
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
        guard_install(lua, setters[i],
                      strcmp(setters[i], KEEP_BUFFER) == 0 ? guard_keep_buffer : guard_setter);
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
    lua_getfield(lua, library, KEEP_BUFFER);
    lua_setfield(lua, LUA_REGISTRYINDEX, KEEP_BUFFER);
    return 1;
}

void json_restore(lua_State *lua)
{
    free_lost_buffer();
    if (LIKELY(!has_settings && !has_large_buffer))
        return;
    /* This frees the buffer. */
    lua_getfield(lua, LUA_REGISTRYINDEX, KEEP_BUFFER);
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
    has_settings = has_large_buffer = allows_sparse_arrays = false;
}
