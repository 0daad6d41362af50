/*
 * The listpack: strings and integers in one block, byte for byte as in RDB files and DUMP payloads.
 *
 *     size:u32  count:u16  entry...  0xff          entry = encoding, data, its length backwards
 *
 * The caller owns the memory. An entry is known by its offset, which outlives a move of the block.
 * Offsets run from LISTPACK_FIRST up to listpack_end(), where there is no entry. Only
 * listpack_validate() and listpack_widen() may be given bytes that are not trusted.
 */
#pragma once

#include "protocol/number.h"

enum {
    LISTPACK_FIRST = 6,
    LISTPACK_EMPTY_SIZE = 7
};

struct listpack_value {
    struct bytes string; /* with NULL data for an integer */
    int64_t integer;
};

/* Replaces the `removed` entries that lie from offset `from` up to `to` with `added` values. */
struct listpack_edit {
    size_t from, to, removed;
    const struct listpack_value *values; /* which must not point into the listpack */
    size_t added;
};

/* Checks every byte. After that, no walk in either direction can leave the block. */
bool listpack_validate(struct bytes bytes);
/*
 * Later releases end an entry of exactly 2^14 - 1, 2^21 - 1 or 2^28 - 1 bytes with a trailer one
 * byte shorter than Redis 7's, which is the only kind that the other functions know. This returns
 * the size with such trailers widened. If that is larger, call it again with room for the `copy`.
 */
size_t listpack_widen(struct bytes bytes, uint8_t *copy);
/* How many such entries it has. A server that is sent one in the other form may crash on it. */
size_t listpack_count_disputed(const uint8_t *pack);
/* Writes it as later releases would, which takes that many bytes fewer. */
void listpack_narrow(const uint8_t *pack, uint8_t *copy);

/* Writes LISTPACK_EMPTY_SIZE bytes. */
void listpack_init(uint8_t *pack);

static inline size_t listpack_size(const uint8_t *pack)
{
    return pack[0] | (size_t)pack[1] << 8 | (size_t)pack[2] << 16 | (size_t)pack[3] << 24;
}

static inline size_t listpack_end(const uint8_t *pack)
{
    return listpack_size(pack) - 1;
}

static inline struct bytes listpack_bytes(const uint8_t *pack)
{
    return (struct bytes){(const char *)pack, listpack_size(pack)};
}

/* Takes constant time below 65,535 entries. */
size_t listpack_count(const uint8_t *pack);

/* The offset that is `count` entries on from `at`, or back from it. They must exist. */
size_t listpack_forward(const uint8_t *pack, size_t at, size_t count);
size_t listpack_backward(const uint8_t *pack, size_t at, size_t count);
/* The offset of entry `index`, found from the nearer end. The count gives listpack_end(). */
size_t listpack_seek(const uint8_t *pack, size_t index);

struct listpack_value listpack_get(const uint8_t *pack, size_t at);
/* Also moves `*at` to the next entry. */
struct listpack_value listpack_read(const uint8_t *pack, size_t *at);
/* Looks at the first of every `stride` entries, which must divide the count. 0 if none matches. */
size_t listpack_find(const uint8_t *pack, struct bytes text, size_t stride);

/* Text that spells an integer becomes one, and reads back the same. */
struct listpack_value listpack_value_of(struct bytes text);

static inline struct listpack_value listpack_integer(int64_t integer)
{
    return (struct listpack_value){.integer = integer};
}

/* Uses `space` only for an integer. */
static inline struct bytes listpack_text(struct listpack_value value, char space[INTEGER_TEXT_SIZE])
{
    return value.string.data ? value.string : number_format_integer(value.integer, space);
}

size_t listpack_entry_size(struct listpack_value value);
size_t listpack_size_after(const uint8_t *pack, const struct listpack_edit *edit);
/* The block must have room for listpack_size_after(), and that must be below 4 GiB. */
void listpack_apply(uint8_t *pack, const struct listpack_edit *edit);
/* Appends the `count` entries of `source` from offset `from` up to `to`, given room for them. */
void listpack_append_from(uint8_t *pack, const uint8_t *source, size_t from, size_t to,
                          size_t count);
