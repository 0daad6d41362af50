/*
 * The sparse encoding: runs of registers that hold one value, each written as one of
 *
 *     00nnnnnn             1 to 64 zeros
 *     01nnnnnn nnnnnnnn    1 to 16,384 zeros
 *     1vvvvvnn             1 to 4 registers that hold 1 to 32
 */
#pragma once

#include "server/types/hll_layout.h"

struct hll_run {
    unsigned value, length;
    unsigned size; /* in bytes */
};

/* Reads the run at an offset into the string. Returns false at the end, or if it is cut short. */
static inline bool hll_sparse_read(struct bytes string, size_t at, struct hll_run *run)
{
    if (at >= string.length)
        return false;
    unsigned code = (uint8_t)string.data[at];
    if (code & 0x80)
        *run = (struct hll_run){(code >> 2 & 0x1f) + 1, (code & 3) + 1, 1};
    else if (!(code & 0x40))
        *run = (struct hll_run){0, code + 1, 1};
    else if (at + 1 < string.length)
        *run = (struct hll_run){0, ((code & 0x3f) << 8 | (uint8_t)string.data[at + 1]) + 1, 2};
    else
        return false;
    return true;
}

/* Writes one run, or nothing for a length of 0, and returns its size. */
size_t hll_sparse_write(char *to, unsigned value, unsigned length);

/* Whether the runs cover the registers exactly. */
bool hll_sparse_is_whole(struct bytes string);

/*
 * Raises one register to at least `value`, and sets `outcome`. Returns false, with nothing changed,
 * if the value is too high for this encoding or the string would grow past `max_size`.
 */
bool hll_sparse_raise(struct hll *hll, unsigned index, unsigned value, size_t max_size,
                      enum hll_outcome *outcome);
