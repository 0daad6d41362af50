/*
 * Sorted integers of one width, byte for byte as in RDB files:  width:u32  count:u32  integer...
 * Those functions that change one return it, since it may have moved.
 */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"
#include "server/store/object.h"

struct intset;

struct intset *intset_create(struct object *owner);
/* Checks untrusted bytes: the width, the length, and that the integers ascend. */
bool intset_validate(struct bytes bytes);
struct bytes intset_bytes(const struct intset *set);

size_t intset_count(const struct intset *set);
int64_t intset_get(const struct intset *set, size_t index);
/* `index` gets where the value is, or where it belongs. */
bool intset_find(const struct intset *set, int64_t value, size_t *index);

struct intset *intset_insert(struct object *owner, struct intset *set, size_t index, int64_t value);
struct intset *intset_remove(struct object *owner, struct intset *set, size_t index);
