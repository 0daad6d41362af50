#pragma once

#include <stddef.h>

#define CACHE_LINE 64

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
/* The empty statement stops GCC from dropping a function that only prefetches, as of no effect. */
#define PREFETCH(address)            \
    do {                             \
        __builtin_prefetch(address); \
        __asm__ volatile("");        \
    } while (0)
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* For a value that other threads may look at, when nothing else is ordered by it. */
#define RELAXED_LOAD(atomic) atomic_load_explicit(&(atomic), memory_order_relaxed)
#define RELAXED_STORE(atomic, value) atomic_store_explicit(&(atomic), value, memory_order_relaxed)
/* Not a read-modify-write: only for a value with one writer at a time. */
#define RELAXED_ADD(atomic, amount) RELAXED_STORE(atomic, RELAXED_LOAD(atomic) + (amount))
