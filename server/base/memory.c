#include "server/base/memory.h"

#include <fcntl.h>
#include <jemalloc/jemalloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/macros.h"

#if !MEMORY_IS_SANITIZED
/* Freed pages go back within a second, even when the server falls idle. */
__attribute__((used)) const char *malloc_conf =
    "background_thread:true,max_background_threads:1,dirty_decay_ms:1000,muzzy_decay_ms:0,"
    "tcache_nslots_large:64";
#endif

#define TEXT_OF(number) #number
#define TEXT_OF_VALUE(macro) TEXT_OF(macro)
#define ALL_ARENAS TEXT_OF_VALUE(MALLCTL_ARENAS_ALL)

static void *required(void *block, size_t size)
{
    if (!block)
        log_fatal("Out of memory allocating %zu bytes. Set maxmemory below what is free.", size);
    return block;
}

void *memory_try_alloc(size_t size)
{
    return malloc(size ? size : 1);
}

void *memory_alloc(size_t size)
{
    return required(memory_try_alloc(size), size);
}

void *memory_zeroed(size_t count, size_t size)
{
    return required(calloc(count ? count : 1, size), count * size);
}

void *memory_resize(void *block, size_t size)
{
    return required(realloc(block, size ? size : 1), size);
}

char *memory_duplicate(struct bytes bytes)
{
    char *copy = memory_alloc(bytes.length + 1);
    if (bytes.length)
        memcpy(copy, bytes.data, bytes.length);
    copy[bytes.length] = '\0';
    return copy;
}

void memory_free(void *block)
{
    free(block);
}

void memory_free_sized(void *block, size_t size)
{
    if (MEMORY_IS_SANITIZED || !block || !size)
        free(block);
    else
        sdallocx(block, size, 0);
}

void *memory_try_lines(size_t size)
{
    size_t rounded = (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    void *block = aligned_alloc(CACHE_LINE, rounded);
    return block ? memset(block, 0, rounded) : NULL;
}

void *memory_lines(size_t size)
{
    return required(memory_try_lines(size), size);
}

size_t memory_large_size_class(size_t size)
{
    /* Under a sanitizer jemalloc is idle, and best left so. Its classes repeat at each doubling. */
    if (MEMORY_IS_SANITIZED && size > 4096 && size <= SIZE_MAX / 2)
        return 2 * memory_size_class((size + 1) / 2);
    size_t class = nallocx(size, 0);
    return class ? class : size;
}

static size_t read_statistic(const char *name)
{
    size_t value, size = sizeof value;
    return mallctl(name, &value, &size, NULL, 0) == 0 ? value : 0;
}

struct allocator_stats memory_allocator_stats(void)
{
    uint64_t refresh = 1;
    if (MEMORY_IS_SANITIZED || mallctl("epoch", NULL, NULL, &refresh, sizeof refresh) != 0)
        return (struct allocator_stats){0};
    return (struct allocator_stats){
        .allocated = read_statistic("stats.allocated"),
        .active = read_statistic("stats.active"),
        .unused =
            read_statistic("stats.arenas." ALL_ARENAS ".pdirty") * read_statistic("arenas.page"),
        .resident = read_statistic("stats.resident"),
    };
}

void memory_print_allocator_stats(void (*print)(void *context, const char *text), void *context)
{
    malloc_stats_print(print, context, NULL);
}

size_t memory_resident(void)
{
    char text[128] = "", *after_size;
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    if (length <= 0 || strtoul(text, &after_size, 10) == 0)
        return 0;
    return strtoul(after_size, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}

#define VERSION_OF(major, minor, patch) TEXT_OF(major) "." TEXT_OF(minor) "." TEXT_OF(patch)

const char *memory_allocator_version(void)
{
    return MEMORY_IS_SANITIZED
               ? "libc"
               : "jemalloc-" VERSION_OF(JEMALLOC_VERSION_MAJOR, JEMALLOC_VERSION_MINOR,
                                        JEMALLOC_VERSION_BUGFIX);
}

void memory_find_sparse(const void *const *blocks, size_t count, bool *is_sparse)
{
    struct {
        size_t free_regions, regions, size;
    } slabs[MEMORY_MOST_BLOCKS_AT_ONCE];
    size_t size = count * sizeof *slabs;
    bool is_known = !MEMORY_IS_SANITIZED && size <= sizeof slabs &&
                    mallctl("experimental.utilization.batch_query", slabs, &size, (void *)blocks,
                            count * sizeof *blocks) == 0;
    for (size_t i = 0; i < count; i++)
        is_sparse[i] = is_known && slabs[i].free_regions * 8 > slabs[i].regions;
}

void memory_empty_thread_cache(void)
{
    /* It fails only if the cache is off, and so empty. */
    if (!MEMORY_IS_SANITIZED)
        mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
}

void memory_set_thread_cache(bool is_on)
{
    /* Should it fail, compaction is only slower to take effect. */
    if (!MEMORY_IS_SANITIZED)
        mallctl("thread.tcache.enabled", NULL, NULL, &is_on, sizeof is_on);
}

bool memory_purge(void)
{
    return mallctl("arena." ALL_ARENAS ".purge", NULL, NULL, NULL, 0) == 0;
}
