#include "server/script/struct.h"

#include <ctype.h>
#include <limits.h>

#include "server/script/binary.h"
#include "server/script/interrupt.h"

enum {
    MAX_INTEGER_SIZE = 32,
    NATIVE_ALIGNMENT = 8
};

struct format {
    lua_State *lua;
    const char *rest;
    bool is_big_endian;
    size_t alignment;
};

struct field {
    char code;
    size_t size;    /* 0 for a string whose length the format does not fix */
    size_t padding; /* before it */
};

static struct format format_argument(lua_State *lua)
{
    return (struct format){lua, luaL_checkstring(lua, 1), __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
                           1};
}

static size_t read_count(struct format *format, size_t otherwise)
{
    if (!isdigit((unsigned char)*format->rest))
        return otherwise;
    size_t count = 0;
    while (isdigit((unsigned char)*format->rest))
        if ((count = count * 10 + (size_t)(*format->rest++ - '0')) > INT_MAX)
            luaL_error(format->lua, "integral size overflow");
    return count;
}

/* Returns false if the code is not that of a field. */
static bool read_size(struct format *format, struct field *field)
{
    static const char codes[] = "sxbBhHfdlLT", sizes[] = {0, 1, 1, 1, 2, 2, 4, 8, 8, 8, 8};
    const char *fixed = strchr(codes, field->code);
    if (fixed)
        field->size = (size_t)sizes[fixed - codes];
    else if (field->code == 'c')
        field->size = read_count(format, 1);
    else if (field->code != 'i' && field->code != 'I')
        return false;
    else if ((field->size = read_count(format, sizeof(int))) > MAX_INTEGER_SIZE)
        luaL_error(format->lua, "integral size %d is larger than limit of %d", (int)field->size,
                   MAX_INTEGER_SIZE);
    return true;
}

static void apply_option(struct format *format, char code)
{
    lua_State *lua = format->lua;
    if (code == '<' || code == '>') {
        format->is_big_endian = code == '>';
    } else if (code == '!') {
        size_t alignment = format->alignment = read_count(format, NATIVE_ALIGNMENT);
        if (alignment == 0 || alignment & (alignment - 1))
            luaL_error(lua, "alignment %d is not a power of 2", (int)alignment);
    } else if (code != ' ') {
        luaL_argerror(lua, 1, lua_pushfstring(lua, "invalid format option '%c'", code));
    }
}

static bool next_field(struct format *format, size_t offset, struct field *field)
{
    while (*format->rest) {
        interrupt_step(format->lua);
        *field = (struct field){.code = *format->rest++};
        if (read_size(format, field)) {
            size_t unit = field->size < format->alignment ? field->size : format->alignment;
            if (unit > 0 && field->code != 'c')
                field->padding = (unit - (offset & (unit - 1))) & (unit - 1);
            return true;
        }
        apply_option(format, field->code);
    }
    return false;
}

static bool is_string(const struct field *field)
{
    return field->code == 'c' || field->code == 's';
}

static bool is_real(const struct field *field)
{
    return field->code == 'f' || field->code == 'd';
}

static uint64_t bits_of(const struct field *field, lua_Number number)
{
    if (is_real(field))
        return binary_of_real(number, field->size);
    return number >= 0x1p63 && number < 0x1p64 ? (uint64_t)number
                                               : (uint64_t)binary_truncate(number);
}

static struct bytes string_for(lua_State *lua, const struct field *field, int argument)
{
    struct bytes text = check_bytes(lua, argument);
    luaL_argcheck(lua, text.length >= field->size, argument + 1, "string too short");
    /* Lua's strings end in a NUL. */
    return (struct bytes){text.data,
                          field->size ? field->size : text.length + (field->code == 's')};
}

static int pack(lua_State *lua)
{
    struct format format = format_argument(lua);
    /* Missing arguments must meet this, and not the pieces of the buffer. */
    lua_pushnil(lua);
    luaL_Buffer out;
    luaL_buffinit(lua, &out);

    int argument = 2;
    size_t offset = 0;
    for (struct field field; next_field(&format, offset, &field);) {
        char space[MAX_INTEGER_SIZE] = {0};
        luaL_addlstring(&out, space, field.padding);
        struct bytes value = {space, field.size};
        if (is_string(&field))
            value = string_for(lua, &field, argument++);
        else if (field.code != 'x')
            binary_write(space, bits_of(&field, luaL_checknumber(lua, argument++)), field.size,
                         format.is_big_endian);
        luaL_addlstring(&out, value.data, value.length);
        offset += field.padding + value.length;
    }
    luaL_pushresult(&out);
    return 1;
}

static lua_Number number_of(const struct field *field, uint64_t bits)
{
    if (is_real(field))
        return binary_to_real(bits, field->size);
    return islower((unsigned char)field->code) ? (lua_Number)binary_extend_sign(bits, field->size)
                                               : (lua_Number)bits;
}

/* For "s" that is up to and with the NUL, and for "c0" it is the result before, which goes. */
static size_t variable_size(lua_State *lua, char code, struct bytes rest, bool has_results)
{
    if (code == 's') {
        size_t length = strnlen(rest.data, rest.length);
        if (length == rest.length)
            luaL_error(lua, "unfinished string in data");
        return length + 1;
    }
    if (!has_results || !lua_isnumber(lua, -1))
        luaL_error(lua, "format 'c0' needs a previous size");
    size_t size = (size_t)binary_truncate(lua_tonumber(lua, -1));
    lua_pop(lua, 1);
    luaL_argcheck(lua, size <= rest.length, 2, "data string too short");
    return size;
}

static int unpack(lua_State *lua)
{
    struct format format = format_argument(lua);
    struct bytes data = check_bytes(lua, 2);
    lua_Integer start = luaL_optinteger(lua, 3, 1);
    luaL_argcheck(lua, start > 0, 3, "offset must be 1 or greater");
    lua_settop(lua, 2);

    size_t offset = (size_t)start - 1;
    for (struct field field; next_field(&format, offset, &field); offset += field.size) {
        offset += field.padding;
        luaL_argcheck(lua, offset + field.size <= data.length, 2, "data string too short");
        luaL_checkstack(lua, 2, "too many results");
        struct bytes rest = {data.data + offset, data.length - offset};
        if (is_string(&field) && field.size == 0)
            field.size = variable_size(lua, field.code, rest, lua_gettop(lua) > 2);

        struct bytes value = {rest.data, field.size - (field.code == 's')};
        if (is_string(&field))
            push_bytes(lua, value);
        else if (field.code != 'x')
            lua_pushnumber(lua, number_of(&field, binary_read(value, format.is_big_endian)));
    }
    lua_pushnumber(lua, (lua_Number)offset + 1);
    return lua_gettop(lua) - 2;
}

static int size(lua_State *lua)
{
    struct format format = format_argument(lua);
    size_t offset = 0;
    for (struct field field; next_field(&format, offset, &field);) {
        luaL_argcheck(lua, field.code != 's', 1, "option 's' has no fixed size");
        luaL_argcheck(lua, field.code != 'c' || field.size, 1, "option 'c0' has no fixed size");
        offset += field.padding + field.size;
    }
    lua_pushnumber(lua, (lua_Number)offset);
    return 1;
}

int struct_open(lua_State *lua)
{
    lua_newtable(lua);
    luaL_register(lua, NULL, (luaL_Reg[]){{"pack", pack}, {"unpack", unpack}, {"size", size}, {0}});
    return 1;
}
