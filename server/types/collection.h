/*
 * What hashes, sets and sorted sets have in common: unique members, packed into one block while
 * they are few and short, and in a dict after that. Each of the three begins with a struct
 * collection, so one piece of code can count, look up, walk, scan and sample them all.
 *
 * Bytes that are read from a collection last until it changes, and must not be passed to a call
 * that changes it. A collection may be empty; removing the key is the caller's job.
 */
#pragma once

#include "server/types/collection_layout.h"

/* Must not change the collection. Returning false ends the visits. */
typedef bool element_visitor(void *context, const struct element *element);

size_t collection_count(const struct collection *collection);
/* `element` may be NULL, and is set only when the member is there. */
bool collection_find(const struct collection *collection, struct bytes member,
                     struct element *element);

/* Zeroed, it is at the start. */
struct collection_iterator {
    size_t position;
    struct dict_iterator table;
};

/*
 * Walks a packed hash in the order of insertion, integer sets and packed sorted sets in ascending
 * order, and the rest in no order. The collection must not change meanwhile.
 */
bool collection_next(const struct collection *collection, struct collection_iterator *iterator,
                     struct element *element);

/*
 * One call of HSCAN, SSCAN or ZSCAN: visits about `count` elements, or all of a packed collection.
 * Returns the next cursor, which is below 2^53, or 0 at the end. An element that is there from the
 * first call to the last is visited at least once.
 */
uint64_t collection_scan(const struct collection *collection, uint64_t cursor, size_t count,
                         element_visitor *visit, void *context);

/* An element chosen evenly. The collection must not be empty. */
void collection_random(const struct collection *collection, struct element *element);
/* Visits `count` different elements chosen evenly, or all of them if there are no more. */
void collection_sample(const struct collection *collection, size_t count, element_visitor *visit,
                       void *context);
/* Visits `count` elements, each chosen afresh, or none if it is empty. */
void collection_sample_with_repeats(const struct collection *collection, size_t count,
                                    element_visitor *visit, void *context);
