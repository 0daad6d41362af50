/*
 * A value other than a string. The store knows it only by this header, which comes first in each
 * type's own struct. An object is used only under its key's lock, so it needs none of its own.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct defrag;
struct object;

/* For a type with parts that expire by themselves. See parts.h. */
struct object_parts {
    int64_t (*earliest)(const struct object *); /* of their deadlines, or INT64_MAX */
    size_t (*count)(const struct object *);     /* with a deadline or not */
    size_t (*count_due)(const struct object *, int64_t now);
    void (*remove_earliest)(struct object *, size_t count);
    /* The table's note that it has counted the object as having a TTL inside. False at first. */
    bool *(*is_counted)(struct object *);
};

struct object_type {
    const char *name;                               /* as TYPE gives it */
    const char *(*encoding)(const struct object *); /* as OBJECT ENCODING gives it */
    struct object *(*copy)(const struct object *);
    void (*destroy)(struct object *);               /* may run on any thread */
    const void *(*contents)(const struct object *); /* optional: what a command reads first */

    /*
     * Offers its blocks from `cursor` on while the batch has room (defrag.h), and returns where to
     * go on. 0 is the start and the end. Any cursor is safe, whatever has changed since it was
     * given.
     */
    uint64_t (*defrag)(struct object *, uint64_t cursor, struct defrag *);
    size_t size;                    /* of its own struct, which the store moves */
    void (*moved)(struct object *); /* optional: mends the pointers to that struct */

    /* Both optional. A type's struct begins with that of its base, whose commands take it too. */
    const struct object_type *base;
    const struct object_parts *parts;
};

struct object {
    const struct object_type *type;
    size_t bytes;   /* all that it has allocated, itself included */
    size_t charged; /* how much of that the store has counted so far */
};

static inline bool object_is(const struct object *object, const struct object_type *type)
{
    return object->type == type || object->type->base == type;
}

/* Returns the type's struct, zeroed but for the header. Free it with memory_free(). */
void *object_create(const struct object_type *type) __attribute__((returns_nonnull));

/* Allocation that keeps `owner->bytes` true. With no owner, nothing is counted. */
void *object_alloc(struct object *owner, size_t size) __attribute__((returns_nonnull));
void *object_resize(struct object *owner, void *block, size_t old_size, size_t new_size)
    __attribute__((returns_nonnull));
void object_free(struct object *owner, void *block, size_t size);
