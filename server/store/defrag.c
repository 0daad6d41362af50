#include "server/store/defrag.h"

#include "server/base/macros.h"

/* Few enough that moving them all is brief. The rest of the arrays is for reaching a stop. */
enum {
    BATCH_BLOCKS = 64
};

void defrag_begin(struct defrag *defrag, bool moves_all)
{
    defrag->moves_all = moves_all;
    defrag->count = defrag->offered_bytes = 0;
}

bool defrag_has_room(const struct defrag *defrag)
{
    return defrag->count < BATCH_BLOCKS;
}

void defrag_offer(struct defrag *defrag, void *block, size_t size, defrag_mover *move,
                  void *context)
{
    size_t at = defrag->count;
    defrag->offered_bytes += memory_footprint(size);
    if (at == COUNT_OF(defrag->blocks))
        return;
    defrag->blocks[at] = block;
    defrag->offers[at].move = move;
    defrag->offers[at].context = context;
    defrag->offers[at].size = size;
    defrag->count++;
}

static void move_and_point(void *pointer, void *block, size_t size)
{
    block = defrag_move(block, size);
    memcpy(pointer, &block, sizeof block);
}

void defrag_offer_pointer(struct defrag *defrag, void *pointer, size_t size)
{
    void *block;
    memcpy(&block, pointer, sizeof block);
    defrag_offer(defrag, block, size, move_and_point, pointer);
}

size_t defrag_end(struct defrag *defrag)
{
    bool is_sparse[COUNT_OF(defrag->blocks)];
    memory_find_sparse(defrag->blocks, defrag->count, is_sparse);
    size_t moved = 0;
    for (size_t i = 0; i < defrag->count; i++) {
        size_t size = defrag->offers[i].size;
        if (is_sparse[i] || (defrag->moves_all && size <= memory_largest_slab_class())) {
            defrag->offers[i].move(defrag->offers[i].context, (void *)defrag->blocks[i], size);
            moved++;
        }
    }
    return moved;
}

void *defrag_move(void *block, size_t size)
{
    /* A packed block may grow into the rest of its size class. */
    void *fresh = memory_try_alloc(memory_size_class(size));
    if (!fresh)
        return block;
    memcpy(fresh, block, size);
    memory_free(block);
    return fresh;
}
