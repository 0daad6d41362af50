#include "server/script/msgpack.h"

#include "protocol/buffer.h"
#include "server/script/binary.h"
#include "server/script/heap.h"
#include "server/script/interrupt.h"

enum {
    /* Deeper tables are packed as nil, which also ends cycles. */
    MAX_PACKED_DEPTH = 16,
    MAX_UNPACKED_DEPTH = 1000,
    KEPT_BUFFER = 64 * 1024
};

/* A tag that ends in a width is followed by those of the wider forms. */
enum tag {
    TAG_SHORT_MAP = 0x80,
    TAG_SHORT_ARRAY = 0x90,
    TAG_SHORT_STRING = 0xa0,
    TAG_NIL = 0xc0,
    TAG_FALSE = 0xc2,
    TAG_TRUE = 0xc3,
    TAG_REAL_32 = 0xca,
    TAG_UNSIGNED_8 = 0xcc,
    TAG_SIGNED_8 = 0xd0,
    TAG_STRING_8 = 0xd9,
    TAG_ARRAY_16 = 0xdc,
    TAG_MAP_16 = 0xde,
    TAG_SHORT_NEGATIVE = 0xe0
};

/* Packing */

/* Not on the stack, where an error would leak it. */
static struct buffer packed;

static void put_bytes(lua_State *lua, struct bytes bytes)
{
    if (heap_has_room(lua, packed.length + bytes.length)) {
        buffer_append(&packed, bytes);
        if (!packed.failed)
            return;
    }
    buffer_release(&packed);
    packed.failed = false;
    heap_refuse(lua);
}

static void put(lua_State *lua, uint64_t tag, uint64_t value, size_t size)
{
    char bytes[1 + sizeof value] = {(char)tag};
    binary_write(bytes + 1, value, size, true);
    put_bytes(lua, (struct bytes){bytes, 1 + size});
}

/* In the first form, from that of `tag` and `size`, that has room for `magnitude`. */
static void put_narrowest(lua_State *lua, unsigned tag, size_t size, uint64_t magnitude,
                          uint64_t value)
{
    for (; size < sizeof value && magnitude >> (size * 8); size *= 2)
        tag++;
    put(lua, tag, value, size);
}

static void pack_number(lua_State *lua, double number)
{
    int64_t integer = binary_truncate(number);
    uint64_t bits = (uint64_t)integer;
    if ((double)integer != number) {
        size_t size = (float)number == number ? sizeof(float) : sizeof(double);
        put(lua, TAG_REAL_32 + (size == sizeof(double)), binary_of_real(number, size), size);
    } else if (integer >= -32 && integer < TAG_SHORT_MAP) {
        put(lua, bits, 0, 0);
    } else if (integer > 0) {
        put_narrowest(lua, TAG_UNSIGNED_8, 1, bits, bits);
    } else {
        put_narrowest(lua, TAG_SIGNED_8, 1, ~bits << 1, bits);
    }
}

static void pack_string(lua_State *lua, struct bytes text)
{
    if (text.length < 32)
        put(lua, TAG_SHORT_STRING + text.length, 0, 0);
    else
        put_narrowest(lua, TAG_STRING_8, 1, text.length, text.length);
    put_bytes(lua, text);
}

/* Counts the table's keys, and returns whether they are 1 to that count. */
static bool is_sequence(lua_State *lua, size_t *count)
{
    bool has_other_keys = false;
    int64_t last = 0;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1), ++*count) {
        lua_Number key = lua_type(lua, -2) == LUA_TNUMBER ? lua_tonumber(lua, -2) : 0;
        int64_t index = binary_truncate(key);
        has_other_keys |= index < 1 || (lua_Number)index != key;
        last = index > last ? index : last;
    }
    return !has_other_keys && (size_t)last == *count;
}

static void pack_value(lua_State *lua, int depth);

static void pack_table(lua_State *lua, int depth)
{
    luaL_checkstack(lua, 3, "in MessagePack pack");
    size_t count = 0;
    bool is_array = is_sequence(lua, &count);
    if (count < 16)
        put(lua, (is_array ? TAG_SHORT_ARRAY : TAG_SHORT_MAP) + count, 0, 0);
    else
        put_narrowest(lua, is_array ? TAG_ARRAY_16 : TAG_MAP_16, 2, count, count);

    if (is_array) {
        for (size_t i = 1; i <= count; i++) {
            lua_rawgeti(lua, -1, (int)i);
            pack_value(lua, depth + 1);
        }
        return;
    }
    for (lua_pushnil(lua); lua_next(lua, -2);) {
        lua_pushvalue(lua, -2);
        pack_value(lua, depth + 1);
        pack_value(lua, depth + 1);
    }
}

/* Pops it. */
static void pack_value(lua_State *lua, int depth)
{
    int type = lua_type(lua, -1);
    if (type == LUA_TSTRING)
        pack_string(lua, to_bytes(lua, -1));
    else if (type == LUA_TNUMBER)
        pack_number(lua, lua_tonumber(lua, -1));
    else if (type == LUA_TBOOLEAN)
        put(lua, lua_toboolean(lua, -1) ? TAG_TRUE : TAG_FALSE, 0, 0);
    else if (type == LUA_TTABLE && depth < MAX_PACKED_DEPTH)
        pack_table(lua, depth);
    else
        put(lua, TAG_NIL, 0, 0);
    lua_pop(lua, 1);
}

static int pack(lua_State *lua)
{
    int count = lua_gettop(lua);
    luaL_argcheck(lua, count > 0, 0, "MessagePack pack needs input.");
    packed.length = 0;
    for (int i = 1; i <= count; i++) {
        lua_pushvalue(lua, i);
        pack_value(lua, 0);
    }
    push_bytes(lua, buffer_bytes(&packed));
    msgpack_restore();
    return 1;
}

void msgpack_restore(void)
{
    if (packed.capacity > KEPT_BUFFER)
        buffer_release(&packed);
}

/* Unpacking */

static struct bytes take(lua_State *lua, struct bytes *input, uint64_t length)
{
    if (length > input->length)
        luaL_error(lua, "Missing bytes in input.");
    struct bytes taken = {input->data, length};
    *input = bytes_after(*input, length);
    return taken;
}

static uint64_t take_number(lua_State *lua, struct bytes *input, size_t size)
{
    return binary_read(take(lua, input, size), true);
}

static void unpack_value(lua_State *lua, struct bytes *input, int depth);

static void unpack_table(lua_State *lua, struct bytes *input, int depth, bool is_map,
                         uint64_t count)
{
    lua_newtable(lua);
    for (uint64_t i = 1; i <= count; i++) {
        if (is_map)
            unpack_value(lua, input, depth + 1);
        else
            lua_pushnumber(lua, (lua_Number)i);
        unpack_value(lua, input, depth + 1);
        lua_rawset(lua, -3);
    }
}

/* For the tags from TAG_REAL_32 to TAG_MAP_16, which a number follows. */
static void unpack_sized(lua_State *lua, struct bytes *input, int depth, unsigned tag)
{
    if (tag >= TAG_ARRAY_16) {
        uint64_t count = take_number(lua, input, tag % 2 ? 4 : 2);
        unpack_table(lua, input, depth, tag >= TAG_MAP_16, count);
    } else if (tag >= TAG_STRING_8) {
        uint64_t length = take_number(lua, input, 1U << (tag - TAG_STRING_8));
        push_bytes(lua, take(lua, input, length));
    } else if (tag >= TAG_SIGNED_8) {
        size_t size = 1U << (tag - TAG_SIGNED_8);
        lua_pushnumber(lua, (lua_Number)binary_extend_sign(take_number(lua, input, size), size));
    } else if (tag >= TAG_UNSIGNED_8) {
        lua_pushnumber(lua, (lua_Number)take_number(lua, input, 1U << (tag - TAG_UNSIGNED_8)));
    } else {
        size_t size = tag == TAG_REAL_32 ? sizeof(float) : sizeof(double);
        lua_pushnumber(lua, binary_to_real(take_number(lua, input, size), size));
    }
}

static void unpack_value(lua_State *lua, struct bytes *input, int depth)
{
    interrupt_step(lua);
    if (depth > MAX_UNPACKED_DEPTH)
        luaL_error(lua, "Too deeply nested input.");
    luaL_checkstack(lua, 4,
                    "too many return values at once; use unpack_one or unpack_limit instead.");
    unsigned tag = (unsigned)take_number(lua, input, 1);
    if (tag < TAG_SHORT_MAP || tag >= TAG_SHORT_NEGATIVE)
        lua_pushinteger(lua, binary_extend_sign(tag, 1));
    else if (tag < TAG_SHORT_STRING)
        unpack_table(lua, input, depth, tag < TAG_SHORT_ARRAY, tag % 16);
    else if (tag < TAG_NIL)
        push_bytes(lua, take(lua, input, tag - TAG_SHORT_STRING));
    else if (tag == TAG_NIL)
        lua_pushnil(lua);
    else if (tag == TAG_FALSE || tag == TAG_TRUE)
        lua_pushboolean(lua, tag == TAG_TRUE);
    else if ((tag >= TAG_REAL_32 && tag < TAG_SIGNED_8 + 4) || tag >= TAG_STRING_8)
        unpack_sized(lua, input, depth, tag);
    else
        luaL_error(lua, "Bad data format in input.");
}

/* With a limit or an offset, the results begin with the offset of the rest, or -1 for none. */
static int unpack_some(lua_State *lua, int limit, int offset)
{
    struct bytes whole = check_bytes(lua, 1), input = whole;
    if (offset < 0 || limit < 0)
        return luaL_error(lua, "Invalid request to unpack with offset of %d and limit of %d.",
                          offset, limit);
    if ((size_t)offset > whole.length)
        return luaL_error(lua, "Start offset %d greater than input length %d.", offset,
                          (int)whole.length);
    take(lua, &input, (size_t)offset);
    lua_settop(lua, 1);

    bool wants_all = limit == 0 && offset == 0;
    for (int count = 0; input.length > 0 && (wants_all || count < limit); count++)
        unpack_value(lua, &input, 0);
    if (!wants_all) {
        lua_pushinteger(lua, input.length ? input.data - whole.data : -1);
        lua_insert(lua, 2);
    }
    return lua_gettop(lua) - 1;
}

static int unpack_all(lua_State *lua)
{
    return unpack_some(lua, 0, 0);
}

static int unpack_one(lua_State *lua)
{
    return unpack_some(lua, 1, luaL_optint(lua, 2, 0));
}

static int unpack_limit(lua_State *lua)
{
    int limit = luaL_checkint(lua, 2);
    return unpack_some(lua, limit, luaL_optint(lua, 3, 0));
}

int msgpack_open(lua_State *lua)
{
    static const luaL_Reg functions[] = {{"pack", pack},
                                         {"unpack", unpack_all},
                                         {"unpack_one", unpack_one},
                                         {"unpack_limit", unpack_limit},
                                         {0}};
    lua_newtable(lua);
    luaL_register(lua, NULL, functions);
    return 1;
}
