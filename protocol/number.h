/* Numbers as text, read and written the way Redis does. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

enum {
    INTEGER_TEXT_SIZE = 21,
    DOUBLE_TEXT_SIZE = 32,
    LONG_DOUBLE_TEXT_SIZE = 5 * 1024
};

/* Accepts only what number_format_integer() writes: no plus sign, spaces or leading zeros. */
bool number_parse_integer(struct bytes text, int64_t *value);
/* These accept infinities, and refuse NaN, spaces and values out of range. */
bool number_parse_double(struct bytes text, double *value);
bool number_parse_long_double(struct bytes text, long double *value);
/*
 * As bounds of scores and SORT's weights are read: spaces may lead, a NUL ends it, nothing is 0,
 * and a value out of range is rounded, with errno set to ERANGE.
 */
bool number_parse_loose_double(struct bytes text, double *value);

/* Each returns the part of `text` that it wrote, which starts at `text` and has no NUL. */
struct bytes number_format_integer(int64_t value, char text[INTEGER_TEXT_SIZE]);
struct bytes number_format_double(double value, char text[DOUBLE_TEXT_SIZE]);
/* The first `count` digits of the bytes, in lower-case hexadecimal. */
struct bytes number_format_hex(const unsigned char *bytes, size_t count, char *text);
/* With no exponent and no trailing zeros, as INCRBYFLOAT stores it. */
struct bytes number_format_long_double(long double value, char text[LONG_DOUBLE_TEXT_SIZE]);
