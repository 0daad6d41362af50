#include "protocol/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_DIGITS = 19
};

bool number_parse_integer(struct bytes text, int64_t *value)
{
    bool negative = text.length > 0 && text.data[0] == '-';
    size_t digits = text.length - negative;
    if (digits == 0 || digits > MAX_DIGITS || (text.data[negative] == '0' && text.length > 1))
        return false;

    uint64_t magnitude = 0;
    for (size_t i = negative; i < text.length; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9)
            return false;
        magnitude = magnitude * 10 + digit;
    }
    if (magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *value = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}

/* strtod() needs a NUL at the end, and would skip spaces at the start. */
static bool terminate(struct bytes text, char copy[LONG_DOUBLE_TEXT_SIZE])
{
    if (text.length == 0 || text.length >= LONG_DOUBLE_TEXT_SIZE ||
        isspace((unsigned char)text.data[0]))
        return false;
    memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    errno = 0;
    return true;
}

static bool is_in_range(long double value)
{
    return !isnan(value) && !(errno == ERANGE && (isinf(value) || value == 0));
}

bool number_parse_double(struct bytes text, double *value)
{
    int64_t integer;
    if (number_parse_integer(text, &integer)) {
        *value = (double)integer;
        return true;
    }
    char copy[LONG_DOUBLE_TEXT_SIZE], *end;
    if (!terminate(text, copy))
        return false;
    *value = strtod(copy, &end);
    return end == copy + text.length && is_in_range(*value);
}

bool number_parse_long_double(struct bytes text, long double *value)
{
    char copy[LONG_DOUBLE_TEXT_SIZE], *end;
    if (!terminate(text, copy))
        return false;
    *value = strtold(copy, &end);
    return end == copy + text.length && is_in_range(*value);
}

bool number_parse_loose_double(struct bytes text, double *value)
{
    char copy[LONG_DOUBLE_TEXT_SIZE], *end;
    if (text.length >= sizeof copy)
        return false;
    if (text.length > 0)
        memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    errno = 0;
    *value = strtod(copy, &end);
    return *end == '\0' && !isnan(*value);
}

struct bytes number_format_integer(int64_t value, char text[INTEGER_TEXT_SIZE])
{
    uint64_t magnitude = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
    size_t length = value < 0 ? 2 : 1;
    for (uint64_t rest = magnitude; rest >= 10; rest /= 10)
        length++;

    text[0] = '-';
    char *digit = text + length;
    do {
        *--digit = (char)('0' + magnitude % 10);
        magnitude /= 10;
    } while (magnitude);
    return (struct bytes){text, length};
}

struct bytes number_format_double(double value, char text[DOUBLE_TEXT_SIZE])
{
    /* Most scores are whole numbers, and snprintf() is slow. */
    bool is_minus_zero = value == 0 && signbit(value);
    if (!is_minus_zero && fabs(value) < 1e15 && value == (double)(int64_t)value)
        return number_format_integer((int64_t)value, text);
    return (struct bytes){text, (size_t)snprintf(text, DOUBLE_TEXT_SIZE, "%.17g", value)};
}

struct bytes number_format_hex(const unsigned char *bytes, size_t count, char *text)
{
    for (size_t i = 0; i < count; i++)
        text[i] = "0123456789abcdef"[i % 2 ? bytes[i / 2] % 16 : bytes[i / 2] / 16];
    return (struct bytes){text, count};
}

struct bytes number_format_long_double(long double value, char text[LONG_DOUBLE_TEXT_SIZE])
{
    size_t length = (size_t)snprintf(text, LONG_DOUBLE_TEXT_SIZE, "%.17Lf", value);
    if (isfinite(value)) {
        while (text[length - 1] == '0')
            length--;
        length -= text[length - 1] == '.';
    }
    if (length == 2 && text[0] == '-' && text[1] == '0') {
        text[0] = '0';
        length = 1;
    }
    return (struct bytes){text, length};
}
