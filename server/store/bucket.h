/* The layout of a table segment: cache-line buckets with linear probing, then their alarms. */
#pragma once

#include "server/store/item.h"
#include "server/store/key.h"

enum {
    BUCKET_SLOTS = 7,
    OVERFLOW_SHIFT = 56,
    OVERFLOW_MAX = 255
};

struct bucket {
    /* A tag for each slot. The top byte counts the keys that found this bucket full and went on. */
    _Atomic uint64_t tags;
    /* An item's address above its hash position, so that resizing need not touch any item. */
    _Atomic uint64_t slots[BUCKET_SLOTS];
};

struct buckets {
    struct bucket *array;
    uint32_t count;
};

/* Items are 16-byte aligned and buckets 64-byte aligned, both below 2^48. */
enum {
    ITEM_ALIGNMENT_BITS = 4,
    BUCKET_ALIGNMENT_BITS = 6,
    BUCKET_COUNT_BITS = 22
};

static inline uint64_t slot_pack(const struct item *item, uint32_t position)
{
    return (uintptr_t)item >> ITEM_ALIGNMENT_BITS << POSITION_BITS | position;
}

static inline struct item *slot_item(uint64_t slot)
{
    return (struct item *)(slot >> POSITION_BITS << ITEM_ALIGNMENT_BITS);
}

static inline uint32_t slot_position(uint64_t slot)
{
    return slot % POSITION_COUNT;
}

/* One word, so that a reader never pairs one array with another's count. */
static inline uint64_t buckets_pack(struct buckets buckets)
{
    return (uintptr_t)buckets.array >> BUCKET_ALIGNMENT_BITS << BUCKET_COUNT_BITS | buckets.count;
}

static inline struct buckets buckets_unpack(uint64_t word)
{
    return (struct buckets){(struct bucket *)(word >> BUCKET_COUNT_BITS << BUCKET_ALIGNMENT_BITS),
                            (uint32_t)(word % (1U << BUCKET_COUNT_BITS))};
}

/* Each bucket is home to a range of positions, in order, whatever the count. SCAN relies on it. */
static inline uint32_t buckets_home(struct buckets buckets, uint32_t position)
{
    return (uint32_t)((uint64_t)position * buckets.count >> POSITION_BITS);
}

static inline uint32_t buckets_next(struct buckets buckets, uint32_t index)
{
    return index + 1 < buckets.count ? index + 1 : 0;
}

/* For each bucket, a time before which none of its items expires. */
static inline uint32_t *buckets_alarms(struct buckets buckets)
{
    return (uint32_t *)(buckets.array + buckets.count);
}

/* Sets the top bit of each slot's byte that equals `tag`. */
static inline uint64_t tags_matching(uint64_t tags, uint8_t tag)
{
    const uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
    uint64_t difference = tags ^ tag * UINT64_C(0x0101010101010101);
    return ~(((difference & low_bits) + low_bits) | difference) & 0x0080808080808080;
}

static inline unsigned first_match(uint64_t matches)
{
    return (unsigned)__builtin_ctzll(matches) / 8;
}

static inline unsigned tags_overflow(uint64_t tags)
{
    return (unsigned)(tags >> OVERFLOW_SHIFT);
}
