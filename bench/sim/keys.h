/* Numbers the keys of a trace from 0, as they first appear. Zeroed is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "bench/sim/read/reader.h"

/* A key is known by a 64-bit hash: a billion keys have one chance in 37 of a single collision. */
struct key {
    uint64_t hash;
    uint32_t number;
    uint32_t size; /* the last seen, or 0 */
};

struct keys {
    struct key *slots;
    size_t slot_count;
    uint32_t count;
};

uint64_t keys_hash(const struct access *access);
/* Adds the key if it is new. The result lasts until the next call. */
struct key *keys_find(struct keys *keys, uint64_t hash);
/* Says that keys_find() will soon be called with this hash. */
void keys_prefetch(const struct keys *keys, uint64_t hash);
void keys_release(struct keys *keys);
