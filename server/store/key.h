/* A key, and what each part of its hash decides. */
#pragma once

#include "server/base/hash.h"

/* The hash leaves out the database, so one lock covers a name in all of them. */
struct key {
    struct bytes name;
    uint64_t hash;
    unsigned db;
};

enum access {
    ACCESS_PEEK = 0,
    ACCESS_COUNTED = 1, /* as a hit or a miss */
    ACCESS_TOUCH = 2,   /* the eviction policy hears of it */
    ACCESS_SOUGHT = 4,  /* no use of it, as in Redis; but a policy may learn that it was wanted */
    ACCESS_EXISTS = ACCESS_COUNTED | ACCESS_SOUGHT,
    ACCESS_READ = ACCESS_COUNTED | ACCESS_TOUCH,
    ACCESS_WRITE = ACCESS_TOUCH,
};

enum {
    STRIPE_BITS = 10,
    STRIPE_COUNT = 1 << STRIPE_BITS,
    POSITION_BITS = 20,
    POSITION_COUNT = 1 << POSITION_BITS,
    SAMPLE_BITS = 18,
    SAMPLE_RANKS = 1 << SAMPLE_BITS,
};

static inline struct key key_of(unsigned db, struct bytes name)
{
    return (struct key){name, hash_bytes(name), db};
}

/* Bits 0 to 9: the lock, and the table segment that it guards. */
static inline unsigned hash_stripe(uint64_t hash)
{
    return hash % STRIPE_COUNT;
}

/* Bits 10 to 29: how far along its segment the key belongs. */
static inline uint32_t hash_position(uint64_t hash)
{
    return (hash >> STRIPE_BITS) % POSITION_COUNT;
}

/* Bits 30 to 37: a byte that tells the keys of a bucket apart. Zero marks a free slot. */
static inline uint8_t hash_tag(uint64_t hash)
{
    uint8_t tag = (uint8_t)(hash >> (STRIPE_BITS + POSITION_BITS));
    return tag ? tag : 1;
}

/* Bits 38 to 55: the keys of lowest rank are the sample that sampler.h reports on. */
static inline uint32_t hash_sample_rank(uint64_t hash)
{
    return (hash >> 38) % SAMPLE_RANKS;
}

/* Bits 56 to 63: the policy shard, for a policy that needs each key to have its own. */
static inline unsigned hash_shard(uint64_t hash, unsigned count)
{
    return (unsigned)(hash >> 56) * count >> 8;
}
