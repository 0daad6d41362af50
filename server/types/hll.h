/*
 * The HyperLogLog, as a string in Redis's format. The same additions in the same order give the
 * same bytes there and here.
 *
 * A 16-byte header holds "HYLL", the encoding, and the last estimate. The registers follow, either
 * dense (six bits each) or sparse (in runs, see hll_sparse.h). A client can write any bytes at all,
 * so check the header with hll_is_recognized(); the other calls then find what else is corrupt.
 */
#pragma once

#include "server/types/hll_layout.h"

/* A byte for each. Zeroed, they count nothing. */
struct hll_registers {
    uint8_t values[HLL_REGISTERS];
};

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
