/* A run of neighbouring elements in a list or a sorted set, counted from the front. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct range {
    size_t first, count;
};

/* As LRANGE and ZRANGE take them: both ends included, and negative ones counted from the back. */
static inline struct range range_from_indexes(int64_t start, int64_t stop, size_t length)
{
    int64_t size = (int64_t)length;
    if (start < 0)
        start = start < -size ? 0 : start + size;
    if (stop < 0)
        stop += size;
    if (stop >= size)
        stop = size - 1;
    return start > stop ? (struct range){0}
                        : (struct range){(size_t)start, (size_t)(stop - start + 1)};
}

/* The range that lies as far from the back as this one does from the front. */
static inline struct range range_mirror(struct range range, size_t length)
{
    return (struct range){length - range.first - range.count, range.count};
}

/* LIMIT: skips `offset` elements, from the back if `reverse`, and keeps at most `count`. */
static inline struct range range_limit(struct range range, size_t offset, size_t count,
                                       bool reverse)
{
    if (offset >= range.count)
        return (struct range){0};
    struct range part = {offset, count < range.count - offset ? count : range.count - offset};
    if (reverse)
        part = range_mirror(part, range.count);
    return (struct range){range.first + part.first, part.count};
}
