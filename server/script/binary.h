/* Numbers as bytes in either order, for the libraries that pack them. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

/* Beyond eight bytes, the upper ones are zero when written and ignored when read. */
static inline void binary_write(char *out, uint64_t value, size_t size, bool is_big_endian)
{
    for (size_t i = 0; i < size; i++, value >>= 8)
        out[is_big_endian ? size - 1 - i : i] = (char)value;
}

static inline uint64_t binary_read(struct bytes in, bool is_big_endian)
{
    uint64_t value = 0;
    for (size_t i = 0; i < in.length; i++)
        value = value << 8 | (unsigned char)in.data[is_big_endian ? i : in.length - 1 - i];
    return value;
}

static inline int64_t binary_extend_sign(uint64_t value, size_t size)
{
    uint64_t sign = size > 0 && size < 8 ? (uint64_t)1 << (size * 8 - 1) : 0;
    return (int64_t)((value ^ sign) - sign);
}

/* `size` is that of a float or of a double. */
static inline uint64_t binary_of_real(double value, size_t size)
{
    union {
        float narrow;
        double wide;
        uint32_t narrow_bits;
        uint64_t wide_bits;
    } real = {.wide = value};
    if (size == sizeof(double))
        return real.wide_bits;
    real.narrow = (float)value;
    return real.narrow_bits;
}

static inline double binary_to_real(uint64_t bits, size_t size)
{
    uint32_t narrow_bits = (uint32_t)bits;
    float narrow;
    double wide;
    memcpy(&narrow, &narrow_bits, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return size == sizeof(double) ? wide : narrow;
}

/* Truncates. What does not fit, NaN included, gives the lowest integer, as it does in Redis. */
static inline int64_t binary_truncate(double value)
{
    return value >= -0x1p63 && value < 0x1p63 ? (int64_t)value : INT64_MIN;
}
