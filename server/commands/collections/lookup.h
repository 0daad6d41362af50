/* How handlers find, create and store collections. */
#pragma once

#include "server/engine/changes.h"
#include "server/types/collection.h"

/* For an item that holds a hash, a set or a sorted set. NULL gives NULL. */
static inline struct collection *item_collection(const struct item *item)
{
    return item ? (struct collection *)item_object(item) : NULL;
}

/* Looks up the argument as a hit or a miss. Fails as find_object() does; absent is NULL. */
bool collection_read(const struct call *call, size_t index, const struct object_type *type,
                     const struct collection **collection);

/*
 * Gives the key an empty hash, set or sorted set if `item` is NULL, and returns the key's item.
 * Call it once nothing can fail, for the collection must not be left empty.
 */
struct item *collection_ensure(const struct key *key, struct item *item,
                               const struct object_type *type) __attribute__((returns_nonnull));

/*
 * Ends a STORE form, for any type of object: takes over `result`, which has `count` elements, puts
 * it at the key that the argument names, and replies with the count. An empty one deletes the key.
 */
void collection_store(const struct call *call, size_t index, struct object *result, size_t count,
                      enum keyspace_event_class class, const char *event);
