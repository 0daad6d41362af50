#include "server/base/active_pages.h"

#include <jemalloc/jemalloc.h>
#include <stdatomic.h>
#include <stdio.h>

#include "server/base/macros.h"
#include "server/base/memory.h"

/* Arenas never go away, and neither do their counts. */
static const _Atomic size_t *_Atomic page_counts[MALLCTL_ARENAS_ALL];
static _Atomic size_t arena_limit, page_size;

void active_pages_find_arenas(void)
{
    unsigned arenas;
    size_t page;
    if (!memory_read_control("arenas.narenas", &arenas, sizeof arenas) ||
        !memory_read_control("arenas.page", &page, sizeof page))
        return;
    page_size = page;
    for (unsigned arena = 0; arena < arenas && arena < COUNT_OF(page_counts); arena++) {
        char name[64];
        const _Atomic size_t *count;
        if (page_counts[arena] ||
            snprintf(name, sizeof name, "experimental.arenas.%u.pactivep", arena) < 0 ||
            !memory_read_control(name, &count, sizeof count))
            continue;
        page_counts[arena] = count;
        if (arena >= arena_limit)
            arena_limit = arena + 1;
    }
}

size_t active_pages_size(void)
{
    size_t pages = 0;
    for (size_t arena = 0, limit = arena_limit; arena < limit; arena++) {
        const _Atomic size_t *count = page_counts[arena];
        pages += count ? RELAXED_LOAD(*count) : 0;
    }
    return pages * page_size;
}
