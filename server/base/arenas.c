#include "server/base/arenas.h"

#include <jemalloc/jemalloc.h>
#include <stdio.h>

#include "server/base/clock.h"
#include "server/base/memory.h"

enum {
    BYTES_PER_ARENA = 16 << 20,
    FEWEST_ARENAS = 4,
    /* Blocks this small are many to a request, and a cache of them is slight. */
    LARGEST_ALWAYS_CACHED = 256,

    /* At worst each page takes a system call, which interrupts the other cores. */
    MOST_PAGES_PURGED_AT_ONCE = 1536,
    PURGE_MICROSECONDS = 1000
};

static _Thread_local struct {
    unsigned shared_among; /* how many arenas the threads share, or 0 if it has its first one */
    unsigned first_arena;
} own;

static unsigned arena_count(void)
{
    unsigned count;
    return memory_read_control("opt.narenas", &count, sizeof count) ? count : 1;
}

void arenas_fit_thread(size_t index, size_t count, size_t byte_limit)
{
    size_t afforded = byte_limit / BYTES_PER_ARENA;
    if (afforded < FEWEST_ARENAS)
        afforded = FEWEST_ARENAS;
    unsigned shared_among = afforded < count ? (unsigned)afforded : 0;
    if (MEMORY_IS_SANITIZED || shared_among == own.shared_among)
        return;

    unsigned arena =
        shared_among ? (unsigned)index % shared_among % arena_count() : own.first_arena;
    unsigned left;
    size_t size = sizeof left;
    /* MALLOC_CONF may tie arenas to cores, and the thread then stays as it is. */
    if (mallctl("thread.arena", &left, &size, &arena, sizeof arena) == 0 && !own.shared_among)
        own.first_arena = left;
    own.shared_among = shared_among;
    memory_limit_thread_cache(shared_among ? LARGEST_ALWAYS_CACHED : SIZE_MAX);
}

static size_t unused_pages(unsigned arena)
{
    char name[64];
    size_t pages;
    snprintf(name, sizeof name, "stats.arenas.%u.pdirty", arena);
    return memory_read_control(name, &pages, sizeof pages) ? pages : 0;
}

static bool purge(unsigned arena)
{
    char name[64];
    snprintf(name, sizeof name, "arena.%u.purge", arena);
    return mallctl(name, NULL, NULL, NULL, 0) == 0;
}

bool arenas_purge_briefly(void)
{
    int64_t deadline = clock_monotonic_microseconds() + PURGE_MICROSECONDS;
    bool is_done = true;
    for (unsigned arena = 0, count = arena_count(); arena < count; arena++) {
        size_t pages = unused_pages(arena);
        if (pages > 0)
            is_done &= pages <= MOST_PAGES_PURGED_AT_ONCE &&
                       clock_monotonic_microseconds() < deadline && purge(arena);
    }
    return is_done;
}
