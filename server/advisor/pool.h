/* Equal blocks, known by 16-bit numbers from 1. Only pages that have been used are resident. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    POOL_MAX_BLOCKS = UINT16_MAX
};

struct pool {
    char *blocks;
    size_t block_size;
    size_t in_use;
    size_t highest; /* the highest number ever given out */
    uint16_t first_free;
};

void pool_open(struct pool *pool, size_t block_size);
void pool_close(struct pool *pool);
/* Returns the number of a zeroed block, or 0. Only if it `may_grow` is that a block never used. */
uint16_t pool_take(struct pool *pool, bool may_grow);
/* Zeroes all but the block's first two bytes. */
void pool_give_back(struct pool *pool, uint16_t number);

static inline void *pool_at(const struct pool *pool, size_t number)
{
    return pool->blocks + number * pool->block_size;
}
