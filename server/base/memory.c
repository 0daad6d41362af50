#include "server/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <jemalloc/jemalloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/macros.h"

#if !MEMORY_IS_SANITIZED
/*
 * Freed pages go back within a second. There would be four arenas to a core, and every look at the
 * allocator's statistics goes through them all.
 */
__attribute__((used)) const char *malloc_conf =
    "max_background_threads:1,dirty_decay_ms:1000,muzzy_decay_ms:0,tcache_nslots_large:64,"
    "narenas:16";
#endif

#define TEXT_OF(number) #number
#define TEXT_OF_VALUE(macro) TEXT_OF(macro)
#define ALL_ARENAS TEXT_OF_VALUE(MALLCTL_ARENAS_ALL)

static size_t largest_slab_class, large_block_padding;
static _Thread_local size_t largest_cached = SIZE_MAX;

bool memory_read_control(const char *name, void *value, size_t size)
{
    return !MEMORY_IS_SANITIZED && mallctl(name, value, &size, NULL, 0) == 0;
}

static size_t read_size(const char *name)
{
    size_t value;
    return memory_read_control(name, &value, sizeof value) ? value : 0;
}

/* These depend on how jemalloc was built, whose page need not be the system's, and on MALLOC_CONF.
 */
__attribute__((constructor)) static void learn_layout(void)
{
    /* A sanitizer has no slabs, but should see the same blocks moved: those under four pages. */
    if (MEMORY_IS_SANITIZED) {
        largest_slab_class = (size_t)sysconf(_SC_PAGESIZE) * 7 / 2;
        return;
    }
    unsigned slab_classes;
    bool is_padded;
    if (!memory_read_control("arenas.nbins", &slab_classes, sizeof slab_classes) ||
        !(memory_read_control("opt.cache_oblivious", &is_padded, sizeof is_padded) ||
          memory_read_control("config.cache_oblivious", &is_padded, sizeof is_padded)))
        log_fatal("jemalloc does not tell its size classes. Version 5 or later is needed.");

    char name[64];
    snprintf(name, sizeof name, "arenas.bin.%u.size", slab_classes - 1);
    largest_slab_class = read_size(name);
    large_block_padding = is_padded ? read_size("arenas.page") : 0;
}

bool memory_start_background_thread(void)
{
    bool is_on = true;
    int error =
        MEMORY_IS_SANITIZED ? 0 : mallctl("background_thread", NULL, NULL, &is_on, sizeof is_on);
    /* EFAULT is jemalloc's word for any failure of pthread_create(). */
    errno = error == EFAULT ? EAGAIN : error;
    return !error;
}

/* This overrules both the system's setting and the allocator's madvise(), and children inherit it.
 */
bool memory_disable_huge_pages(void)
{
    return prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0;
}

static void *required(void *block, size_t size)
{
    if (!block)
        log_fatal("Out of memory allocating %zu bytes. Set maxmemory below what is free.", size);
    return block;
}

void *memory_try_alloc(size_t size)
{
    if (UNLIKELY(size > largest_cached))
        return mallocx(size, MALLOCX_TCACHE_NONE);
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
    if (UNLIKELY(size > largest_cached) && block)
        dallocx(block, MALLOCX_TCACHE_NONE);
    else if (MEMORY_IS_SANITIZED || !block || !size || size > largest_slab_class)
        free(block);
    else
        sdallocx(block, size, 0);
}

void *memory_try_lines(size_t size)
{
    size_t rounded = (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    void *block = rounded > largest_cached
                      ? mallocx(rounded, MALLOCX_ALIGN(CACHE_LINE) | MALLOCX_TCACHE_NONE)
                      : aligned_alloc(CACHE_LINE, rounded);
    return block ? memset(block, 0, rounded) : NULL;
}

void *memory_lines(size_t size)
{
    return required(memory_try_lines(size), size);
}

size_t memory_large_size_class(size_t size)
{
    /* Under a sanitizer jemalloc is idle, and best left so. Its classes repeat at each doubling. */
    if (MEMORY_IS_SANITIZED && size > MEMORY_LARGEST_INLINE_CLASS && size <= SIZE_MAX / 2)
        return 2 * memory_size_class((size + 1) / 2);
    size_t class = nallocx(size, 0);
    return class ? class : size;
}

size_t memory_large_footprint(size_t size)
{
    return memory_large_size_class(size) + (size > largest_slab_class ? large_block_padding : 0);
}

size_t memory_largest_slab_class(void)
{
    return largest_slab_class;
}

struct allocator_stats memory_allocator_stats(void)
{
    uint64_t refresh = 1;
    if (MEMORY_IS_SANITIZED || mallctl("epoch", NULL, NULL, &refresh, sizeof refresh) != 0)
        return (struct allocator_stats){0};
    return (struct allocator_stats){
        .allocated = read_size("stats.allocated"),
        .active = read_size("stats.active"),
        .unused = read_size("stats.arenas." ALL_ARENAS ".pdirty") * read_size("arenas.page"),
        .resident = read_size("stats.resident"),
    };
}

uint64_t memory_allocated_by_thread(void)
{
    static _Thread_local const uint64_t *total;
    return total || memory_read_control("thread.allocatedp", &total, sizeof total) ? *total : 0;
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

size_t memory_faulted_in(void)
{
    struct rusage usage;
    if (MEMORY_IS_SANITIZED || getrusage(RUSAGE_SELF, &usage) != 0)
        return 0;
    return (size_t)usage.ru_minflt * (size_t)sysconf(_SC_PAGESIZE);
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

void memory_limit_thread_cache(size_t largest_block)
{
    largest_cached = MEMORY_IS_SANITIZED ? SIZE_MAX : largest_block;
    memory_empty_thread_cache();
}

bool memory_purge(void)
{
    return mallctl("arena." ALL_ARENAS ".purge", NULL, NULL, NULL, 0) == 0;
}
