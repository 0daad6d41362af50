#include "server/script/heap.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "server/config/client_settings.h"

static _Atomic size_t used;
static size_t ceiling = SIZE_MAX;
static size_t survivors; /* of the last forced collection */

size_t heap_used(void)
{
    return RELAXED_LOAD(used);
}

size_t heap_limit(void)
{
    return (size_t)RELAXED_LOAD(client_settings.script_memory_limit);
}

void heap_enforce_limit(bool is_enforced)
{
    ceiling = is_enforced ? heap_limit() : SIZE_MAX;
}

size_t heap_room(void)
{
    return ceiling > heap_used() ? ceiling - heap_used() : 0;
}

void *heap_reallocate(void *unused, void *block, size_t old_size, size_t new_size)
{
    (void)unused;
    void *moved = NULL;
    if (new_size > old_size && new_size - old_size > heap_room())
        return NULL;
    if (new_size == 0)
        free(block);
    else if (!(moved = block ? realloc(block, new_size) : malloc(new_size)))
        return NULL;
    RELAXED_ADD(used, new_size - old_size);
    return moved;
}

void heap_require(lua_State *lua, size_t bytes)
{
    if (bytes > heap_room())
        luaL_error(lua, "not enough memory");
}

void heap_collect_if_tight(lua_State *lua)
{
    if (heap_used() < survivors)
        survivors = 0;
    if (LIKELY(heap_used() - survivors <= heap_room()))
        return;
    lua_gc(lua, LUA_GCCOLLECT, 0);
    survivors = heap_used();
}
