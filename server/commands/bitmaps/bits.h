/* Bytes as a row of bits. Bit 0 is the highest of the first byte. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

/* From `first` up to but not including `end`. */
struct bit_range {
    uint64_t first, end;
};

enum bit_operation {
    BITS_AND,
    BITS_OR,
    BITS_XOR,
    BITS_NOT
};

/* A field of 1 to 64 bits, highest first. Whatever lies past the end reads as zeros. */
uint64_t bits_read(struct bytes bits, uint64_t offset, unsigned width);
/* Takes the low bits of `value`. The field must lie within the bytes. */
void bits_write(char *bits, uint64_t offset, unsigned width, uint64_t value);

/* In these two, the range must lie within the bytes. */
uint64_t bits_count(const char *bits, struct bit_range range);
/* The first position that holds `bit`, or the range's end. */
uint64_t bits_find(const char *bits, struct bit_range range, bool bit);

/* Short sources are padded with zeros. `result` may be the data of a source. */
void bits_combine(enum bit_operation operation, const struct bytes *sources, size_t source_count,
                  char *result, size_t length);
