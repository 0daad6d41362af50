#include "server/types/packed.h"

#include "server/base/hash.h"
#include "server/base/memory.h"

void *packed_create(struct object *owner, size_t prefix)
{
    uint8_t *block = object_alloc(owner, memory_size_class(prefix + LISTPACK_EMPTY_SIZE));
    listpack_init(block + prefix);
    return block;
}

void *packed_copy(struct object *owner, size_t prefix, struct bytes bytes)
{
    uint8_t *block = object_alloc(owner, memory_size_class(prefix + bytes.length));
    memcpy(block + prefix, bytes.data, bytes.length);
    return block;
}

/* A block always has the whole of its size class, so most changes need no call to the allocator. */
void *packed_resize(struct object *owner, void *block, size_t old_size, size_t new_size)
{
    return memory_size_class(old_size) == memory_size_class(new_size)
               ? block
               : object_resize(owner, block, old_size, memory_size_class(new_size));
}

void *packed_edit(struct object *owner, void *block, size_t prefix,
                  const struct listpack_edit *edit)
{
    const uint8_t *pack = (uint8_t *)block + prefix;
    size_t before = prefix + listpack_size(pack), after = prefix + listpack_size_after(pack, edit);
    if (after > before)
        block = packed_resize(owner, block, before, after);
    listpack_apply((uint8_t *)block + prefix, edit);
    return after < before ? packed_resize(owner, block, before, after) : block;
}

/* Adds an entry's offset to an open-addressed table, unless one with the same text is there. */
static bool note_key(uint32_t *slots, size_t mask, const uint8_t *pack, size_t at)
{
    char space[INTEGER_TEXT_SIZE], other_space[INTEGER_TEXT_SIZE];
    struct bytes key = listpack_text(listpack_get(pack, at), space);
    size_t slot = hash_bytes(key) & mask;
    for (; slots[slot]; slot = (slot + 1) & mask) {
        if (bytes_equal(key, listpack_text(listpack_get(pack, slots[slot]), other_space)))
            return false;
    }
    slots[slot] = (uint32_t)at;
    return true;
}

bool packed_has_unique_keys(const uint8_t *pack, size_t stride)
{
    size_t count = listpack_count(pack), size = 8;
    if (count % stride)
        return false;
    while (size < count / stride * 2)
        size *= 2;

    uint32_t *slots = memory_zeroed(size, sizeof *slots);
    size_t at = LISTPACK_FIRST;
    while (at < listpack_end(pack) && note_key(slots, size - 1, pack, at))
        at = listpack_forward(pack, at, stride);
    memory_free(slots);
    return at == listpack_end(pack);
}
