#include "server/script/heap.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#include "server/base/macros.h"
#include "server/config/client_settings.h"
#include "server/script/quota.h"

enum {
    /* A script may leave that share of the limit as garbage, or that of what is in lasting use. */
    LITTER_SHARE_OF_LIMIT = 32,
    LITTER_SHARE_OF_LASTING = 4
};

static _Atomic size_t used;
static size_t allocated;
static size_t ceiling = SIZE_MAX;
static size_t survivors; /* of the last forced collection */
static size_t lasting;   /* the least in use between scripts, since litter was last collected */

size_t heap_used(void)
{
    return RELAXED_LOAD(used);
}

size_t heap_limit(void)
{
    return (size_t)RELAXED_LOAD(client_settings.script_memory_limit);
}

size_t heap_allocated(void)
{
    return allocated;
}

static size_t limit_with_loaded_code(void)
{
    return heap_limit() + quota_used(QUOTA_LOADED);
}

void heap_enforce_limit(bool is_enforced)
{
    ceiling = is_enforced ? limit_with_loaded_code() : SIZE_MAX;
}

static size_t room_under(size_t limit)
{
    return limit > heap_used() ? limit - heap_used() : 0;
}

static size_t room(void)
{
    return room_under(ceiling);
}

bool heap_would_fit(size_t bytes)
{
    return bytes <= room_under(limit_with_loaded_code());
}

void *heap_reallocate(void *unused, void *block, size_t old_size, size_t new_size)
{
    (void)unused;
    void *moved = NULL;
    if (new_size > old_size) {
        if (new_size - old_size > room() ||
            !(moved = block ? realloc(block, new_size) : malloc(new_size)))
            return NULL;
        allocated += new_size - old_size;
    } else if (new_size == 0) {
        free(block);
    } else if (!(moved = realloc(block, new_size))) {
        moved = block; /* Lua counts on being able to shrink a block */
    }
    RELAXED_ADD(used, new_size - old_size);
    return moved;
}

bool heap_has_room(lua_State *lua, size_t bytes)
{
    if (UNLIKELY(bytes > room()))
        heap_collect(lua);
    return bytes <= room();
}

void heap_require(lua_State *lua, size_t bytes)
{
    if (!heap_has_room(lua, bytes))
        heap_refuse(lua);
}

int heap_refuse(lua_State *lua)
{
    return luaL_error(lua, "not enough memory");
}

void heap_collect(lua_State *lua)
{
    lua_gc(lua, LUA_GCCOLLECT, 0);
    survivors = heap_used();
}

void heap_collect_if_tight(lua_State *lua)
{
    if (heap_used() < survivors)
        survivors = 0;
    if (UNLIKELY(heap_used() - survivors > room_under(limit_with_loaded_code())))
        heap_collect(lua);
}

/* The second share keeps the cost of marking large libraries in proportion to the garbage. */
static size_t tolerated_litter(void)
{
    size_t of_limit = heap_limit() / LITTER_SHARE_OF_LIMIT,
           of_lasting = lasting / LITTER_SHARE_OF_LASTING;
    return of_limit > of_lasting ? of_limit : of_lasting;
}

bool heap_is_littered(void)
{
    if (heap_used() < lasting)
        lasting = heap_used();
    return heap_used() - lasting > tolerated_litter();
}

/* A collection only halves Lua's table of strings and its buffer for joining them. */
void heap_collect_litter(lua_State *lua)
{
    size_t before;
    do {
        before = heap_used();
        heap_collect(lua);
    } while (heap_used() + tolerated_litter() / 2 < before);
    lasting = heap_used();
}
