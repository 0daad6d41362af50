/*
 * Compressed strings. The payload is a header and then a frame, and is never changed in place, so a
 * reader with no lock sees it whole.
 */
#pragma once

#include "server/store/item.h"

enum {
    SHORTEST_COMPRESSED = 64,
    LONGEST_COMPRESSED = 1024 * 1024, /* a few milliseconds' work */

    COMPRESSED_LENGTH_BITS = 27,
    COMPRESSED_SLOT_BITS = 4
};

struct compressed_header {
    uint32_t length : COMPRESSED_LENGTH_BITS; /* of the string */
    uint32_t slot : COMPRESSED_SLOT_BITS;     /* of its dictionary */
    uint32_t is_edited : 1;
};

static inline bool item_is_compressed(const struct item *item)
{
    return item->kind == ITEM_COMPRESSED_STRING;
}

static inline struct compressed_header compressed_header(const struct item *item)
{
    struct compressed_header header;
    memcpy(&header, item_payload(item).data, sizeof header);
    return header;
}

/* The most that its item may take, if a string is to be worth keeping compressed. */
static inline size_t worthwhile_size(size_t plain_size)
{
    return plain_size - plain_size / 8;
}

/* Writes the whole string. Takes no lock. Returns false if memory ran out. */
bool compressed_read(const struct item *item, char *string);

/*
 * Needs the stripe. Call with 1 for a copy while its original still counts, and with -1 as an item
 * is retired.
 */
void compressed_count(const struct item *item, int change);
