/*
 * What a worker keeps at hand: its stack, an arena, free blocks and buffers. That is nothing beside
 * a large cache, but a host's every core may be serving a small one.
 */
#pragma once

#include <stddef.h>

/* Suits the calling worker, number `index` of `count`, to maxmemory. Cheap if that is unchanged. */
void footprint_fit(size_t index, size_t count);
