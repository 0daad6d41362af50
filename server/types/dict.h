/*
 * A hash table from bytes to a payload of any size. Each entry is one allocation that holds both,
 * and it stays where it is until it is removed, resized or defragmented.
 *
 * The table grows and shrinks a bucket at a time (linear hashing), so no change pauses and no
 * lookup writes. It has no lock. A zeroed dict is empty, and an empty one holds no memory unless
 * dict_reserve() gave it some. Keys and payloads are each shorter than 4 GiB.
 */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"
#include "server/store/defrag.h"
#include "server/store/object.h"

struct dict_entry {
    struct dict_entry *next;
    uint32_t payload_size, key_length;
    char data[]; /* the payload, aligned for a pointer or a double, then the key */
};

struct dict {
    struct object *owner; /* who is charged for the memory, if anyone */
    size_t count;
    size_t bucket_count;
    struct dict_entry ***segments;
};

static inline void *dict_payload(const struct dict_entry *entry)
{
    return (void *)entry->data;
}

static inline struct dict_entry *dict_entry_of(const void *payload)
{
    return (struct dict_entry *)((const char *)payload - offsetof(struct dict_entry, data));
}

static inline struct bytes dict_key(const struct dict_entry *entry)
{
    return (struct bytes){entry->data + entry->payload_size, entry->key_length};
}

/* Frees every entry, though not what a payload points to. The dict may be used again. */
void dict_clear(struct dict *dict);
/* Makes room for `count` entries in all, which saves moving them as they come. */
void dict_reserve(struct dict *dict, size_t count);

struct dict_entry *dict_find(const struct dict *dict, struct bytes key);
/* Finds the key, or adds it with a zeroed payload. `added`, unless it is NULL, tells which. */
struct dict_entry *dict_put(struct dict *dict, struct bytes key, size_t payload_size, bool *added)
    __attribute__((returns_nonnull));
/* Returns the entry's new address. The payload is the caller's to write afresh. */
struct dict_entry *dict_resize_payload(struct dict *dict, struct dict_entry *entry, size_t size)
    __attribute__((returns_nonnull));
/* Returns whether the key was there. It may be the entry's own dict_key(). */
bool dict_remove(struct dict *dict, struct bytes key);

/* Zeroed, it is at the start. Nothing may be added or removed until the walk is over. */
struct dict_iterator {
    size_t bucket;
    struct dict_entry *next;
};

/* Returns NULL after the last entry. */
struct dict_entry *dict_next(const struct dict *dict, struct dict_iterator *iterator);

/*
 * Returns a chain of entries, linked by `next` and perhaps empty, and moves the cursor on. From
 * cursor 0 until it is 0 again, each entry that was there throughout comes at least once, whatever
 * changes between calls. Any cursor is accepted; those returned are below twice the bucket count.
 */
struct dict_entry *dict_scan(const struct dict *dict, uint64_t *cursor);

/* An entry chosen evenly, in constant expected time. NULL if there is none. */
struct dict_entry *dict_random(const struct dict *dict);

/*
 * As a type's `defrag`, for the entries and the buckets. `move_entry` is given the dict as its
 * context, and calls dict_move(). It may be NULL if nothing points to the payloads.
 */
uint64_t dict_defrag(struct dict *dict, uint64_t cursor, struct defrag *defrag,
                     defrag_mover *move_entry);
/* Returns the entry's new address. */
struct dict_entry *dict_move(struct dict *dict, struct dict_entry *entry);
