#include "server/store/headroom.h"

#include <jemalloc/jemalloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "server/base/macros.h"
#include "server/base/memory.h"
#include "server/store/budget.h"

enum {
    GROWTH_BETWEEN_PROBES = 1 << 20,
    /* For that growth, and for whatever else allocates meanwhile. */
    MARGIN = 8 << 20
};

static _Thread_local size_t covered_up_to;

static bool system_has(size_t size)
{
    void *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return mapping != MAP_FAILED && munmap(mapping, size) == 0;
}

/* Even if it is huge, when malloc() would take it from another arena. */
static void *alloc_in_own_arena(size_t size)
{
    unsigned arena;
    return memory_read_control("thread.arena", &arena, sizeof arena)
               ? mallocx(size ? size : 1, MALLOCX_ARENA(arena) | MALLOCX_TCACHE_NONE)
               : NULL;
}

/* jemalloc never unmaps. What an arena has freed stays its own, and the system counts it as used.
 */
static size_t retained_by_own_arena(void)
{
    unsigned arena;
    char name[64];
    size_t bytes;
    memory_allocator_stats(); /* brings the figure up to date */
    return memory_read_control("thread.arena", &arena, sizeof arena) &&
                   snprintf(name, sizeof name, "stats.arenas.%u.retained", arena) > 0 &&
                   memory_read_control(name, &bytes, sizeof bytes)
               ? bytes
               : 0;
}

/* The margin may be in pieces, but `size` may be for a single element. */
static bool arena_has(size_t size)
{
    void *block = retained_by_own_arena() >= size + MARGIN ? alloc_in_own_arena(size) : NULL;
    bool has_it = block != NULL;
    memory_free(block);
    return has_it;
}

bool headroom_covers(size_t uncharged, size_t bytes)
{
    size_t in_use = budget_used_bytes() + uncharged;
    if (LIKELY(bytes < GROWTH_BETWEEN_PROBES && in_use + bytes < covered_up_to))
        return true;
    /* A size class may be a quarter more than was asked for. */
    size_t size = bytes + bytes / 4;
    bool is_covered = system_has(size + MARGIN) || arena_has(size);
    covered_up_to = is_covered ? in_use + GROWTH_BETWEEN_PROBES : 0;
    return is_covered;
}

void *headroom_alloc(size_t size)
{
    void *block = memory_try_alloc(size);
    if (UNLIKELY(!block))
        block = alloc_in_own_arena(size);
    return block ? block : memory_alloc(size);
}

void *headroom_resize(void *block, size_t old_size, size_t size)
{
    void *resized = realloc(block, size);
    if (LIKELY(resized))
        return resized;
    resized = memcpy(headroom_alloc(size), block, old_size < size ? old_size : size);
    memory_free(block);
    return resized;
}
