/*
 * Allocation. Where a client chooses the size, use the `try` form and answer with an error. The
 * other forms end the process with a log line, since half-made changes cannot be undone.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "protocol/bytes.h"

/* A sanitizer replaces malloc(), and jemalloc then only tells the size classes. */
#ifndef MEMORY_IS_SANITIZED
#define MEMORY_IS_SANITIZED 0
#endif

#define MEMORY_ALLOCATOR __attribute__((malloc, returns_nonnull, warn_unused_result))

/*
 * Starts the thread that returns freed pages while the process is idle. It does not survive a fork.
 * This and the next return false with errno set.
 */
bool memory_start_background_thread(void);
/* A transparent huge page stays resident for as long as any block in it does. */
bool memory_disable_huge_pages(void);

void *memory_try_alloc(size_t size) __attribute__((malloc, warn_unused_result));
void *memory_alloc(size_t size) MEMORY_ALLOCATOR;
void *memory_zeroed(size_t count, size_t size) MEMORY_ALLOCATOR;
void *memory_resize(void *block, size_t size) __attribute__((returns_nonnull, warn_unused_result));
/* A copy with a NUL after it. */
char *memory_duplicate(struct bytes bytes) MEMORY_ALLOCATOR;
void memory_free(void *block);
/* Faster, for a size from the one asked for up to its footprint. */
void memory_free_sized(void *block, size_t size);

/* Zeroed, and aligned to a cache line. */
void *memory_try_lines(size_t size) __attribute__((malloc, warn_unused_result));
void *memory_lines(size_t size) MEMORY_ALLOCATOR;

/* Up to here a class is worked out in line. Any page size gives the same ones. */
enum {
    MEMORY_LARGEST_INLINE_CLASS = 4096
};

size_t memory_large_size_class(size_t size);
size_t memory_large_footprint(size_t size);

/* How many bytes an allocation of `size` can hold. */
static inline size_t memory_size_class(size_t size)
{
    if (size > MEMORY_LARGEST_INLINE_CLASS)
        return memory_large_size_class(size);
    if (size <= 8)
        return 8;
    /* Multiples of 16, then four classes to each doubling. */
    size_t step = size <= 128 ? 16 : (size_t)1 << (61 - __builtin_clzl(size - 1));
    return (size + step - 1) & ~(step - 1);
}

/* What to charge for it. Most builds of jemalloc add a page to each block that is in no slab. */
static inline size_t memory_footprint(size_t size)
{
    return size > MEMORY_LARGEST_INLINE_CLASS ? memory_large_footprint(size)
                                              : memory_size_class(size);
}

/* Larger blocks have pages of their own, so moving them frees nothing. */
size_t memory_largest_slab_class(void);

/* Reads one of jemalloc's mallctl() names. False if it has none such, or is not in use. */
bool memory_read_control(const char *name, void *value, size_t size);

struct allocator_stats {
    size_t allocated;
    size_t active; /* in pages that hold an allocation */
    size_t unused; /* in pages that hold none, and are not yet returned */
    size_t resident;
};

struct allocator_stats memory_allocator_stats(void);
/* All that this thread has ever allocated, in bytes. It takes no lock. */
uint64_t memory_allocated_by_thread(void);
void memory_print_allocator_stats(void (*print)(void *context, const char *text), void *context);
/* The process's resident bytes, or 0 if the system does not say. */
size_t memory_resident(void);
/* Bytes of all the pages ever faulted in. It rises with memory_resident(), and costs far less. */
size_t memory_faulted_in(void);
const char *memory_allocator_version(void);

enum {
    MEMORY_MOST_BLOCKS_AT_ONCE = 256
};

/* Says of each block whether its slab has so much free room that the block is worth moving. */
void memory_find_sparse(const void *const *blocks, size_t count, bool *is_sparse);
void memory_empty_thread_cache(void);
/* Turning the calling thread's cache of free blocks off also empties it. */
void memory_set_thread_cache(bool is_on);
/* Larger blocks then pass the calling thread's cache by, if they come and go through this file. */
void memory_limit_thread_cache(size_t largest_block);
/* Returns unused pages to the system. That takes long if they are many. */
bool memory_purge(void);
