#include "server/advisor/pool.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "server/base/log.h"

static size_t span(const struct pool *pool)
{
    return (POOL_MAX_BLOCKS + 1) * pool->block_size;
}

void pool_open(struct pool *pool, size_t block_size)
{
    *pool = (struct pool){.block_size = block_size};
    pool->blocks =
        mmap(NULL, span(pool), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pool->blocks == MAP_FAILED)
        log_fatal("Cannot map memory for the advisor: %s", strerror(errno));
    /* One huge page would be most of the allowance. A kernel that has none refuses, harmlessly. */
    madvise(pool->blocks, span(pool), MADV_NOHUGEPAGE);
}

void pool_close(struct pool *pool)
{
    munmap(pool->blocks, span(pool));
    *pool = (struct pool){0};
}

uint16_t pool_take(struct pool *pool, bool may_grow)
{
    uint16_t number = pool->first_free;
    if (!number && (!may_grow || pool->highest == POOL_MAX_BLOCKS))
        return 0;
    pool->in_use++;
    if (!number)
        return (uint16_t)++pool->highest;
    memcpy(&pool->first_free, pool_at(pool, number), sizeof number);
    memset(pool_at(pool, number), 0, sizeof number);
    return number;
}

void pool_give_back(struct pool *pool, uint16_t number)
{
    memset(pool_at(pool, number), 0, pool->block_size);
    memcpy(pool_at(pool, number), &pool->first_free, sizeof number);
    pool->first_free = number;
    pool->in_use--;
}
