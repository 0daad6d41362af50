/* Making and changing a collection. Only for the types that are built on it. */
#pragma once

#include "server/types/collection.h"

/* A new collection that holds a copy of the listpack or intset, or with NULL data an empty pack. */
void *collection_create(const struct object_type *type, unsigned shape, struct bytes packed)
    __attribute__((returns_nonnull));
void collection_destroy(struct object *object);
const void *collection_first_block(const struct object *object);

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

/* For a type's table of methods. The first is not for a table with more to it than its dict. */
uint64_t collection_defrag(struct object *object, uint64_t cursor, struct defrag *defrag);
void collection_moved(struct object *object);
/* Offers the packed block, or the table's own struct, which comes after all that is in it. */
void collection_offer_contents(struct collection *collection, size_t size, struct defrag *defrag);
