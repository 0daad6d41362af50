/* One allocation holds a key's queue links, expiry, name, and its string or its object's address.
 */
#pragma once

#include "policies/node.h"
#include "protocol/bytes.h"
#include "server/base/macros.h"
#include "server/store/object.h"

#define NEVER_EXPIRES INT64_C(-1)

enum {
    KEYSPACE_ID_BITS = 12,
    INDEX_BYTES_PER_KEY = 13,
    SHARD_BITS = 6,
    SHARD_LOW_BITS = SHARD_BITS - 1,
    USE_CLOCK_BITS = 32 - SHARD_LOW_BITS,
    LONGEST_IDLE_SECONDS = 1 << (USE_CLOCK_BITS - 1) /* two years */
};

enum item_kind {
    ITEM_STRING,
    ITEM_EDITED_STRING, /* changed in part, which OBJECT ENCODING must tell */
    ITEM_OBJECT,
    ITEM_COMPRESSED_STRING, /* see compressed.h */
};

struct item {
    struct policy_node node; /* guarded by the policy shard's lock */
    /* The second of its last use, which any reader may write, above most of its shard. */
    _Atomic uint32_t used_and_shard;
    /* Fixed for the item's life. */
    uint16_t keyspace : KEYSPACE_ID_BITS, kind : 2, is_wide : 1, shard_high : 1;
    uint8_t narrow_key_length;
    /* Written, like the value, under the stripe's lock. */
    _Atomic uint8_t narrow_value_length;
    _Atomic int64_t expires_at; /* Unix milliseconds */
    char data[];                /* a struct wide_lengths if is_wide, the key, the value */
};

/* For when either length needs more than a byte. */
struct wide_lengths {
    uint32_t key;
    _Atomic uint32_t value;
};

_Static_assert(sizeof(struct item) == 32, "a 16-byte key and a 32-byte value should fit in 80");

static inline struct item *item_of_node(const struct policy_node *node)
{
    return CONTAINER_OF(node, struct item, node);
}

static inline struct wide_lengths *item_wide_lengths(const struct item *item)
{
    return (struct wide_lengths *)item->data;
}

static inline struct bytes item_key(const struct item *item)
{
    if (item->is_wide)
        return (struct bytes){item->data + sizeof(struct wide_lengths),
                              item_wide_lengths(item)->key};
    return (struct bytes){item->data, item->narrow_key_length};
}

/*
 * What follows the key. Only the store knows what that means: others use item_string.h. With no
 * lock held, take this once: the length may change, though never past the allocation.
 */
static inline struct bytes item_payload(const struct item *item)
{
    struct bytes key = item_key(item);
    return (struct bytes){key.data + key.length, item->is_wide
                                                     ? RELAXED_LOAD(item_wide_lengths(item)->value)
                                                     : RELAXED_LOAD(item->narrow_value_length)};
}

/* Only for what store_resize_string() or item_create() has just given. */
static inline char *item_writable_value(struct item *item)
{
    return (char *)item_payload(item).data;
}

static inline bool item_is_string(const struct item *item)
{
    return item->kind != ITEM_OBJECT;
}

/* NULL for a string. The object may be followed only under the key's lock. */
static inline struct object *item_object(const struct item *item)
{
    void *object = NULL;
    if (item->kind == ITEM_OBJECT)
        memcpy(&object, item_payload(item).data, sizeof object);
    return object;
}

/* A wide item has a byte to spare, which starts as 0. A narrow one forgets its mark. */
static inline uint8_t item_mark(const struct item *item)
{
    return item->is_wide ? RELAXED_LOAD(item->narrow_value_length) : 0;
}

static inline void item_set_mark(struct item *item, uint8_t mark)
{
    if (item->is_wide)
        RELAXED_STORE(item->narrow_value_length, mark);
}

static inline int64_t item_expiry(const struct item *item)
{
    return RELAXED_LOAD(item->expires_at);
}

static inline bool item_has_expired(const struct item *item, int64_t now)
{
    return (uint64_t)item_expiry(item) < (uint64_t)now;
}

static inline unsigned item_shard_low(const struct item *item)
{
    return RELAXED_LOAD(item->used_and_shard) % (1U << SHARD_LOW_BITS);
}

/* Its policy shard, which is set before it is linked. */
static inline unsigned item_shard(const struct item *item)
{
    return (unsigned)item->shard_high << SHARD_LOW_BITS | item_shard_low(item);
}

static inline void item_set_shard(struct item *item, unsigned shard)
{
    item->shard_high = shard >> SHARD_LOW_BITS & 1;
    RELAXED_ADD(item->used_and_shard, shard % (1U << SHARD_LOW_BITS) - item_shard_low(item));
}

/* `second` is a Unix time, of which only the low bits are kept. */
static inline void item_set_used(struct item *item, int64_t second)
{
    RELAXED_STORE(item->used_and_shard, (uint32_t)second << SHARD_LOW_BITS | item_shard_low(item));
}

/* 0 for a use that lies ahead, by another thread's clock or before the machine's was set back. */
static inline uint32_t item_idle_seconds(const struct item *item, int64_t second)
{
    uint32_t used = RELAXED_LOAD(item->used_and_shard) >> SHARD_LOW_BITS;
    uint32_t idle = ((uint32_t)second - used) % (1U << USE_CLOCK_BITS);
    return idle <= LONGEST_IDLE_SECONDS ? idle : 0;
}

/* As TYPE gives it. Needs the key's lock. */
const char *item_type_name(const struct item *item);
/* The item's allocation, and with item_memory() its object's too. */
size_t item_size(const struct item *item);
size_t item_memory(const struct item *item);
/* What evicting it would gain: with its memory, its share of the table. Needs the key's lock. */
static inline size_t item_weight(const struct item *item)
{
    return item_memory(item) + INDEX_BYTES_PER_KEY;
}

/* What an item with these lengths would take, or SIZE_MAX if none can hold them. */
size_t item_size_for(size_t key_length, size_t value_length);

/* Leaves the value unset. Returns NULL if memory ran out. */
struct item *item_create(unsigned keyspace, struct bytes key, enum item_kind kind,
                         size_t value_length, int64_t expires_at);
/* Frees what item_create() has allocated ahead for this thread. */
void item_release_magazines(void);
/* Changes the value's length, if the item's allocation would be the same. */
bool item_resize_in_place(struct item *item, size_t value_length);
