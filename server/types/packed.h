/* Listpacks that belong to an object. Each lies `prefix` bytes into a block, often at its start. */
#pragma once

#include "protocol/listpack.h"
#include "server/store/object.h"

/* These return the block, and leave the prefix for the caller to fill. */
void *packed_create(struct object *owner, size_t prefix) __attribute__((returns_nonnull));
void *packed_copy(struct object *owner, size_t prefix, struct bytes bytes)
    __attribute__((returns_nonnull));

/* These return the block, which may have moved. */
void *packed_resize(struct object *owner, void *block, size_t old_size, size_t new_size)
    __attribute__((returns_nonnull, warn_unused_result));
void *packed_edit(struct object *owner, void *block, size_t prefix,
                  const struct listpack_edit *edit)
    __attribute__((returns_nonnull, warn_unused_result));

/* Whether the entries make whole groups of `stride`, no two of which begin with the same text. */
bool packed_has_unique_keys(const uint8_t *pack, size_t stride);
