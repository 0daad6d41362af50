/* What both encodings of the HyperLogLog share. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

enum {
    HLL_INDEX_BITS = 14,
    HLL_REGISTERS = 1 << HLL_INDEX_BITS,
    HLL_REGISTER_BITS = 6,
    HLL_HEADER_SIZE = 16,
    HLL_DENSE_SIZE = HLL_HEADER_SIZE + HLL_REGISTERS * HLL_REGISTER_BITS / 8,
    /* A run takes two bytes at most, so any longer string is corrupt. */
    HLL_MAX_SIZE = HLL_HEADER_SIZE + HLL_REGISTERS * 2
};

/* One that may be changed. Unless it is dense, it needs room for HLL_MAX_SIZE bytes. */
struct hll {
    char *data;
    size_t length;
};

enum hll_outcome {
    HLL_UNCHANGED,
    HLL_CHANGED,
    HLL_CORRUPT
};

static inline struct bytes hll_bytes(const struct hll *hll)
{
    return (struct bytes){hll->data, hll->length};
}
