/* How a collection is stored. Only for the types that are built on it. */
#pragma once

#include "protocol/listpack.h"
#include "server/types/collection.h"

/*
 * The layout is kept in the low bits of the pointer to the contents, which holds a collection's
 * header to 32 bytes. It is one shape, with LAYOUT_TABLE added if the contents begin with a dict.
 */
enum {
    /*                   packed as                 payload in a dict */
    SHAPE_INTEGERS = 0, /* an intset                 (never) */
    SHAPE_MEMBERS = 1,  /* member...                 none */
    SHAPE_VALUES = 2,   /* member, value...          the value */
    SHAPE_SCORES = 3,   /* member, score...          begins with the score */
    SHAPE_MASK = 3,
    LAYOUT_TABLE = 4,
    LAYOUT_MASK = 7
};

static inline unsigned collection_shape(const struct collection *collection)
{
    return collection->contents & SHAPE_MASK;
}

static inline bool collection_is_table(const struct collection *collection)
{
    return collection->contents & LAYOUT_TABLE;
}

static inline bool collection_is_intset(const struct collection *collection)
{
    return collection_shape(collection) == SHAPE_INTEGERS;
}

static inline void *collection_contents(const struct collection *collection)
{
    return (void *)(collection->contents & ~(uintptr_t)LAYOUT_MASK);
}

static inline void collection_set_contents(struct collection *collection, unsigned layout,
                                           void *contents)
{
    collection->contents = (uintptr_t)contents | layout;
}

/* Listpack entries to an element. */
static inline size_t collection_stride(const struct collection *collection)
{
    return collection_shape(collection) == SHAPE_MEMBERS ? 1 : 2;
}

/* A new collection that holds a copy of the listpack or intset, or with NULL data an empty pack. */
void *collection_create(const struct object_type *type, unsigned shape, struct bytes packed)
    __attribute__((returns_nonnull));
void collection_destroy(struct object *object);

/* The listpack or intset, or NULL data for a table. */
struct bytes collection_packed(const struct collection *collection);
/* Whether the listpack may take a string of this length, when `limit` is the longest allowed. */
bool collection_can_pack(const struct collection *collection, size_t length, int64_t limit);
void collection_edit(struct collection *collection, const struct listpack_edit *edit);
/* Removes `count` elements from the listpack, the first of which is at offset `at`. */
void collection_cut(struct collection *collection, size_t at, size_t count);
/* Removes the member from the listpack or the dict, and returns whether it was there. */
bool collection_remove(struct collection *collection, struct bytes member);

/* Adds an element to a collection of the same type. */
typedef void element_adder(struct collection *collection, const struct element *element);

/*
 * Replaces packed contents with an empty listpack or a zeroed table of `table_size` bytes, then
 * adds each element back. A table gets room for at least `capacity` elements.
 */
void collection_convert(struct collection *collection, unsigned layout, size_t table_size,
                        size_t capacity, element_adder *add);
/* Not for a table with more to it than its dict. */
struct object *collection_copy(const struct collection *source, element_adder *add);

/* Fills in the element that begins at an offset of the listpack, and returns the next offset. */
size_t collection_read_packed(const struct collection *collection, size_t at,
                              struct element *element);
void collection_read_entry(const struct collection *collection, const struct dict_entry *entry,
                           struct element *element);
/* Returns NaN if the value is no score, which only unchecked bytes can cause. */
double collection_parse_score(struct listpack_value value);
