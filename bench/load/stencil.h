/* A request rendered beforehand, complete but for the digits of its key. */
#pragma once

#include <stdint.h>

#include "bench/load/options.h"
#include "protocol/buffer.h"

enum {
    STENCIL_MOST_KEYS = 16
};

struct stencil {
    struct buffer text;
    size_t replies;
    size_t key_count;
    size_t digits_at[STENCIL_MOST_KEYS];
    size_t value_start, value_end; /* Of the last value, with its length. */
};

/* Adds the key, with a place for its digits. */
void stencil_add_key(struct stencil *stencil, const struct options *options);
/* Adds its length, a line end and its bytes, as both protocols have them. */
void stencil_add_value(struct stencil *stencil, const struct options *options);
/*
 * Adds RESP commands. Words are parted by spaces and commands by the word ";". The words {key},
 * {value} and {ttl} stand for those. Exits if the commands are malformed.
 */
void stencil_add_commands(struct stencil *stencil, const char *commands,
                          const struct options *options);

/* With a value of another size. The stencil has one key, and then one value. */
void stencil_stamp_sized(const struct stencil *stencil, uint64_t digits, size_t value_size,
                         struct buffer *output);
/* The same, with this very value. */
void stencil_stamp_value(const struct stencil *stencil, uint64_t digits, struct bytes value,
                         struct buffer *output);

static inline void stencil_stamp(const struct stencil *stencil, uint64_t digits,
                                 struct buffer *output)
{
    char *copy = buffer_reserve(output, stencil->text.length);
    if (!copy)
        return;
    memcpy(copy, stencil->text.data, stencil->text.length);
    for (size_t i = 0; i < stencil->key_count; i++)
        memcpy(copy + stencil->digits_at[i], &digits, KEY_DIGITS);
    output->length += stencil->text.length;
}
