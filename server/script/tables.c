/*
 * Makes the resizing of Lua's tables safe against a refused allocation. The linker sends the calls
 * that may resize one here, apart from those for a table that an error would discard.
 *
 * Lua first lengthens a table's array part, and then allocates its new hash part. If that fails,
 * the integer keys that were to move are hidden behind the array's new, empty slots: they read as
 * nil, and a traversal goes round them for ever. Giving the slots back restores the table.
 */
#include "server/script/internals.h"

struct value {
    union {
        void *object;
        lua_Number number;
    } content;
    int type;
};

struct table {
    void *next;
    unsigned char type, marks, absent_metamethods, log_of_hash_size;
    struct table *metatable;
    struct value *array;
    void *nodes, *last_free_node, *next_to_mark;
    int array_size;
};

/* The assignment under way. One that fails for a bad key stays here, and has resized nothing. */
static struct assignment {
    struct table *table;
    int array_size;
} assignment;

struct value *__real_luaH_set(lua_State *lua, struct table *table, const struct value *key),
    *__wrap_luaH_set(lua_State *lua, struct table *table, const struct value *key);
struct value *__real_luaH_setnum(lua_State *lua, struct table *table, int key),
    *__wrap_luaH_setnum(lua_State *lua, struct table *table, int key);
void __real_luaH_free(lua_State *lua, struct table *table),
    __wrap_luaH_free(lua_State *lua, struct table *table);
_Noreturn void __real_luaD_throw(lua_State *lua, int status);
_Noreturn void __wrap_luaD_throw(lua_State *lua, int status);

__attribute__((used)) struct value *__wrap_luaH_set(lua_State *lua, struct table *table,
                                                    const struct value *key)
{
    assignment = (struct assignment){table, table->array_size};
    struct value *slot = __real_luaH_set(lua, table, key);
    assignment.table = NULL;
    return slot;
}

__attribute__((used)) struct value *__wrap_luaH_setnum(lua_State *lua, struct table *table, int key)
{
    assignment = (struct assignment){table, table->array_size};
    struct value *slot = __real_luaH_setnum(lua, table, key);
    assignment.table = NULL;
    return slot;
}

__attribute__((used)) void __wrap_luaH_free(lua_State *lua, struct table *table)
{
    if (table == assignment.table)
        assignment.table = NULL;
    __real_luaH_free(lua, table);
}

__attribute__((used)) _Noreturn void __wrap_luaD_throw(lua_State *lua, int status)
{
    struct table *table = assignment.table;
    assignment.table = NULL;
    if (table && table->array_size > assignment.array_size) {
        table->array =
            luaM_realloc_(lua, table->array, (size_t)table->array_size * sizeof *table->array,
                          (size_t)assignment.array_size * sizeof *table->array);
        table->array_size = assignment.array_size;
    }
    __real_luaD_throw(lua, status);
}
