/* Enough to find a key again, after its item may have been replaced or freed. */
#pragma once

#include "server/base/hash.h"
#include "server/store/item.h"

struct key_note {
    uint64_t hash;
    unsigned keyspace;
};

static inline struct key_note key_note_of(const struct item *item)
{
    return (struct key_note){hash_bytes(item_key(item)), item->keyspace};
}
