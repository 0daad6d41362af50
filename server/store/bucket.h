/* The layout of a table segment: cache-line buckets with linear probing, then its totals and
 * the buckets' alarms. */
#pragma once

#include "server/store/item.h"
#include "server/store/key.h"
#include "server/store/stripes.h"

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
    bool is_in_stripe; /* its struct segment is in the stripe, and not after the buckets */
};

/* Items are 16-byte aligned and buckets 64-byte aligned, both below 2^48. */
enum {
    ITEM_ALIGNMENT_BITS = 4,
    BUCKET_ALIGNMENT_BITS = 6,
    BUCKET_COUNT_BITS = 21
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
    uint64_t address = (uintptr_t)buckets.array >> BUCKET_ALIGNMENT_BITS;
    return (address << 1 | buckets.is_in_stripe) << BUCKET_COUNT_BITS | buckets.count;
}

static inline struct buckets buckets_unpack(uint64_t word)
{
    uint64_t high = word >> BUCKET_COUNT_BITS;
    return (struct buckets){(struct bucket *)(high >> 1 << BUCKET_ALIGNMENT_BITS),
                            (uint32_t)(word % (1U << BUCKET_COUNT_BITS)), high & 1};
}

/* There must be buckets. */
static inline struct segment *buckets_segment(struct buckets buckets, unsigned stripe)
{
    return buckets.is_in_stripe ? &all_stripes[stripe].segment
                                : (struct segment *)(buckets.array + buckets.count);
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
    return (uint32_t *)((struct segment *)(buckets.array + buckets.count) + 1);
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

/* Returns how many items it has, and prefetches them. */
static inline size_t bucket_list(const struct bucket *bucket, struct item **items)
{
    size_t count = 0;
    for (unsigned i = 0; i < BUCKET_SLOTS; i++) {
        items[count] = slot_item(RELAXED_LOAD(bucket->slots[i]));
        if (items[count])
            __builtin_prefetch(items[count++]);
    }
    return count;
}
