/* The set. Count, test, walk, scan and sample it through collection.h. */
#pragma once

#include "server/types/collection.h"

struct set {
    struct collection collection;
};

extern const struct object_type set_type;

struct set *set_create(void);
/* These return whether the set changed. */
bool set_add(struct set *set, struct bytes member);
bool set_remove(struct set *set, struct bytes member);
/* Visits and removes up to `count` members chosen evenly. One that the visitor refuses stays. */
void set_pop(struct set *set, size_t count, element_visitor *visit, void *context);

/* Prepares for `count` members in all. It allocates for them, so bound a count that is untrusted.
 */
void set_reserve(struct set *set, size_t count);
/* Its intset, or NULL data if it is stored in another way. */
struct bytes set_intset(const struct set *set);
/* Checks and copies untrusted bytes. NULL unless they are an intset in strictly ascending order. */
struct set *set_from_intset(struct bytes bytes);
/* Copies a listpack that passed listpack_validate(). NULL if a member repeats. */
struct set *set_from_listpack(const uint8_t *pack);
