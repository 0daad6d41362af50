/*
 * Whether the system would still give the process memory. A change to a collection cannot be undone
 * halfway, so a command asks before it begins, and is refused if it would leave less than a margin.
 * That happens only under a limit on address space, or with overcommit turned off.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    /* The most that an element of any type takes, beyond its bytes. */
    HEADROOM_PER_ELEMENT = 128
};

/*
 * For `bytes` more. `uncharged` is what the caller has allocated and the budget does not yet count.
 * The system is asked only for a large amount, or once for each megabyte that the store grows.
 */
bool headroom_covers(size_t uncharged, size_t bytes);

/* Allocation that can reach all that headroom_covers() counted on. Failure ends the process. */
void *headroom_alloc(size_t size) __attribute__((returns_nonnull));
void *headroom_resize(void *block, size_t old_size, size_t size) __attribute__((returns_nonnull));
