#include "server/replication/stream/blocks.h"

#include "server/base/memory.h"

struct block {
    struct block *next;
    size_t length, readers;
    char data[];
};

enum {
    BLOCK_SIZE = 64 * 1024,
    BLOCK_CAPACITY = BLOCK_SIZE - sizeof(struct block)
};

static bool make_room(struct blocks *blocks)
{
    if (blocks->newest && blocks->newest->length < BLOCK_CAPACITY)
        return true;
    struct block *block = memory_try_alloc(BLOCK_SIZE);
    if (!block)
        return false;
    *block = (struct block){0};
    *(blocks->newest ? &blocks->newest->next : &blocks->oldest) = block;
    blocks->newest = block;
    blocks->count++;
    return true;
}

bool blocks_append(struct blocks *blocks, struct bytes bytes)
{
    while (bytes.length && make_room(blocks)) {
        struct block *block = blocks->newest;
        struct bytes part = bytes_truncate(bytes, BLOCK_CAPACITY - block->length);
        memcpy(block->data + block->length, part.data, part.length);
        block->length += part.length;
        blocks->length += part.length;
        bytes = bytes_after(bytes, part.length);
    }
    return bytes.length == 0;
}

void blocks_trim(struct blocks *blocks, size_t kept)
{
    for (struct block *block;
         (block = blocks->oldest) && !block->readers && blocks->length - block->length >= kept;) {
        blocks->oldest = block->next;
        blocks->newest = block->next ? blocks->newest : NULL;
        blocks->length -= block->length;
        blocks->count--;
        memory_free(block);
    }
}

size_t blocks_memory(const struct blocks *blocks)
{
    return blocks->count * memory_footprint(BLOCK_SIZE);
}

bool blocks_open(struct blocks *blocks, struct blocks_reader *reader, size_t behind)
{
    if (!make_room(blocks))
        return false;
    *reader = (struct blocks_reader){blocks->oldest, blocks->length - behind};
    for (; reader->index > reader->block->length; reader->block = reader->block->next)
        reader->index -= reader->block->length;
    reader->block->readers++;
    return true;
}

struct bytes blocks_read(struct blocks_reader *reader)
{
    struct block *block = reader->block;
    if (reader->index == block->length && block->next) {
        block->readers--;
        block = block->next;
        block->readers++;
        *reader = (struct blocks_reader){block, 0};
    }
    struct bytes bytes = {block->data + reader->index, block->length - reader->index};
    reader->index = block->length;
    return bytes;
}

void blocks_close(struct blocks_reader *reader)
{
    if (reader->block)
        reader->block->readers--;
    reader->block = NULL;
}
