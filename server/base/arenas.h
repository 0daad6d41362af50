/*
 * The allocator's arenas. Each has locks and partly filled slabs of its own, so more of them mean
 * less waiting and more waste. So does each thread's cache of free blocks.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/*
 * For thread number `index` of `count` that fill `byte_limit` together. If its part of that is
 * small, it shares an arena and caches less. Costs nothing unless the answer has changed.
 */
void arenas_fit_thread(size_t index, size_t count, size_t byte_limit);

/*
 * Returns unused pages to the system, from the arenas where that is brief. It goes by the last
 * memory_allocator_stats(), and returns whether that was all of them.
 */
bool arenas_purge_briefly(void);
