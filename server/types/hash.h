/*
 * The hash: fields with values. It becomes an expiring hash when a field is first given a TTL, so
 * that other hashes pay nothing for those.
 *
 * A field that is due stays until the store removes it (store/parts.h). The calls here treat it as
 * gone, by clock_expiry_now(). Those of collection.h, which also scan and sample a hash, still see
 * it.
 */
#pragma once

#include "server/base/clock.h"
#include "server/base/macros.h"
#include "server/types/deadlines.h"

struct hash {
    struct collection collection;
};

struct expiring_hash {
    struct hash hash;
    struct deadlines deadlines;
    bool is_counted; /* see struct object_parts */
};

extern const struct object_type hash_type, expiring_hash_type;

/* NULL unless it is an expiring hash. */
static inline struct deadlines *hash_deadlines(const struct hash *hash)
{
    return UNLIKELY(hash->collection.object.type == &expiring_hash_type)
               ? &((struct expiring_hash *)hash)->deadlines
               : NULL;
}

static inline bool hash_has_ttls(const struct hash *hash)
{
    return hash_deadlines(hash) && hash_deadlines(hash)->order;
}

static inline bool hash_has_due_fields(const struct hash *hash)
{
    return hash_deadlines(hash) && hash_deadlines(hash)->earliest < clock_expiry_now();
}

/* Reading */

/* NO_DEADLINE if the field has no TTL, or is not there. */
int64_t hash_deadline(const struct hash *hash, struct bytes field);

static inline bool hash_field_is_due(const struct hash *hash, struct bytes field)
{
    return hash_has_due_fields(hash) && hash_deadline(hash, field) < clock_expiry_now();
}

/* These three are as in collection.h. */
static inline bool hash_find(const struct hash *hash, struct bytes field, struct element *element)
{
    return !hash_field_is_due(hash, field) && collection_find(&hash->collection, field, element);
}

size_t hash_count(const struct hash *hash);
bool hash_next(const struct hash *hash, struct collection_iterator *iterator,
               struct element *element);

/* A new hash of the fields that are not due, without their TTLs. */
struct hash *hash_copy_live_fields(const struct hash *hash);

/* Changing */

struct hash *hash_create(void);
/* Both return whether the field is new. The first clears its TTL. */
bool hash_set(struct hash *hash, struct bytes field, struct bytes value);
bool hash_set_keeping_ttl(struct hash *hash, struct bytes field, struct bytes value);
/* Returns whether the field was there. */
bool hash_remove(struct hash *hash, struct bytes field);

/* Returns its address, which is new unless it was an expiring hash already. */
struct hash *hash_make_expiring(struct hash *hash) __attribute__((warn_unused_result));
/* For a field that an expiring hash has. The deadline is from 0 to LATEST_DEADLINE. */
void hash_set_deadline(struct hash *hash, struct bytes field, int64_t deadline);
/* For a field that the hash has. Returns whether it had a TTL. */
bool hash_persist(struct hash *hash, struct bytes field);

/* Prepares for `count` fields in all. It allocates for them, so bound a count that is untrusted. */
void hash_reserve(struct hash *hash, size_t count);
/* Its listpack of fields and values in turn, or NULL data if it is not packed. */
struct bytes hash_listpack(const struct hash *hash);
/* Copies a listpack that passed listpack_validate(). NULL if a field repeats or lacks a value. */
struct hash *hash_from_listpack(const uint8_t *pack);
