/* The `active` figure of memory_allocator_stats(), read with no lock and no system call. */
#pragma once

#include <stddef.h>

/* Takes in the arenas that memory_allocator_stats() last saw. For one thread at a time. */
void active_pages_find_arenas(void);
/* In bytes, over those arenas. */
size_t active_pages_size(void);
