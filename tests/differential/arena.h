/* Memory that is freed all at once. A zeroed arena is empty. */
#pragma once

#include "protocol/bytes.h"

struct arena {
    struct arena_block *blocks;
};

/* Zeroed. */
void *arena_alloc(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
struct bytes arena_join(struct arena *arena, struct bytes first, struct bytes second);
void arena_clear(struct arena *arena);
