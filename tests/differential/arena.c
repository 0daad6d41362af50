#include "tests/differential/arena.h"

#include "server/base/memory.h"

struct arena_block {
    struct arena_block *next;
    max_align_t data[];
};

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    struct arena_block *block = memory_zeroed(1, sizeof *block + count * size);
    block->next = arena->blocks;
    arena->blocks = block;
    return block->data;
}

struct bytes arena_join(struct arena *arena, struct bytes first, struct bytes second)
{
    char *text = arena_alloc(arena, first.length + second.length + 1, 1);
    memcpy(mempcpy(text, first.data, first.length), second.data, second.length);
    return (struct bytes){text, first.length + second.length};
}

void arena_clear(struct arena *arena)
{
    for (struct arena_block *block; (block = arena->blocks); memory_free(block))
        arena->blocks = block->next;
}
