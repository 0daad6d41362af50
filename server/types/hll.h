/*
 * The HyperLogLog, as a string in Redis's format. The same additions in the same order give the
 * same bytes there and here.
 *
 * A 16-byte header holds "HYLL", the encoding, and the last estimate. The registers follow, either
 * dense (six bits each) or sparse (in runs, see hll_sparse.h). A client can write any bytes at all,
 * so check the header with hll_is_recognized(); the other calls then find what else is corrupt.
 */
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

/* A byte for each. Zeroed, they count nothing. */
struct hll_registers {
    uint8_t values[HLL_REGISTERS];
};

static inline struct bytes hll_bytes(const struct hll *hll)
{
    return (struct bytes){hll->data, hll->length};
}

bool hll_is_recognized(struct bytes string);
bool hll_is_dense(struct bytes string);

/* Makes it empty and sparse. */
void hll_init(struct hll *hll);
/* In these two, a sparse one turns dense rather than grow past `max_sparse_size`. */
enum hll_outcome hll_add(struct hll *hll, struct bytes element, size_t max_sparse_size);
bool hll_absorb(struct hll *hll, const struct hll_registers *registers, size_t max_sparse_size);

/* These, like the last, return false if the string is corrupt. */
bool hll_make_dense(struct hll *hll);
/* Raises each register to the string's, which makes them count the union. */
bool hll_merge_into(struct hll_registers *registers, struct bytes string);
bool hll_estimate(struct bytes string, int64_t *estimate);

int64_t hll_estimate_registers(const struct hll_registers *registers);

/* The estimate in the header. Returns false if there has been a change since. */
bool hll_recall_estimate(struct bytes string, int64_t *estimate);
void hll_remember_estimate(struct hll *hll, int64_t estimate);
void hll_forget_estimate(struct hll *hll);
