/*
 * Moves blocks out of the allocator's sparse slabs. Blocks are offered a batch at a time, since the
 * allocator answers for many almost as fast as for one, and nothing moves until the batch ends.
 * They then move in the order of the offers, so offer a mover's context after what depends on it.
 */
#pragma once

#include "server/base/memory.h"

/* Gives the block to defrag_move(), and mends whatever pointed to it. */
typedef void defrag_mover(void *context, void *block, size_t size);

struct defrag {
    bool moves_all; /* sparse or not, for tests */
    size_t count, offered_bytes;
    const void *blocks[MEMORY_MOST_BLOCKS_AT_ONCE];
    struct {
        defrag_mover *move;
        void *context;
        size_t size;
    } offers[MEMORY_MOST_BLOCKS_AT_ONCE];
};

void defrag_begin(struct defrag *defrag, bool moves_all);
/* Returns how many blocks were given to their movers. */
size_t defrag_end(struct defrag *defrag);

/* Once this is false, stop at the next place that a cursor can name. */
bool defrag_has_room(const struct defrag *defrag);
void defrag_offer(struct defrag *defrag, void *block, size_t size, defrag_mover *move,
                  void *context);
/* For a block that nothing but the pointer at this address leads to. */
void defrag_offer_pointer(struct defrag *defrag, void *pointer, size_t size);

/* Returns the block's new address, or its old one if memory ran out. */
void *defrag_move(void *block, size_t size) __attribute__((returns_nonnull, warn_unused_result));
