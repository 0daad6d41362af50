/* How a collection is stored, and how an element is read from where it lies. */
#pragma once

#include "protocol/listpack.h"
#include "protocol/number.h"
#include "server/types/dict.h"

struct collection {
    struct object object;
    uintptr_t contents; /* a pointer and a layout */
};

/* It may point into itself, so pass it by address. */
struct element {
    struct bytes member; /* for a hash, the field */
    struct bytes value;  /* of a hash's field; empty for the others */
    double score;        /* in a sorted set; 1 for the others, as ZUNION would have it */
    char member_space[INTEGER_TEXT_SIZE], value_space[INTEGER_TEXT_SIZE];
};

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

/* The listpack or intset, or NULL data for a table. */
struct bytes collection_packed(const struct collection *collection);

/* Fills in the element that begins at an offset of the listpack, and returns the next offset. */
size_t collection_read_packed(const struct collection *collection, size_t at,
                              struct element *element);
void collection_read_entry(const struct collection *collection, const struct dict_entry *entry,
                           struct element *element);
/* Returns NaN if the value is no score, which only unchecked bytes can cause. */
double collection_parse_score(struct listpack_value value);
