/* The hash: fields with values. Count, read, walk, scan and sample it through collection.h. */
#pragma once

#include "server/types/collection.h"

struct hash {
    struct collection collection;
};

extern const struct object_type hash_type;

struct hash *hash_create(void);
/* Returns whether the field is new. */
bool hash_set(struct hash *hash, struct bytes field, struct bytes value);
/* Returns whether the field was there. */
bool hash_remove(struct hash *hash, struct bytes field);

/* Prepares for `count` fields in all. It allocates for them, so bound a count that is untrusted. */
void hash_reserve(struct hash *hash, size_t count);
/* Its listpack of fields and values in turn, or NULL data if it is not packed. */
struct bytes hash_listpack(const struct hash *hash);
/* Copies a listpack that passed listpack_validate(). NULL if a field repeats or lacks a value. */
struct hash *hash_from_listpack(const uint8_t *pack);
