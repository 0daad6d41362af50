#include "server/store/object.h"

#include "server/base/memory.h"
#include "server/store/headroom.h"

void *object_create(const struct object_type *type)
{
    struct object *object = memory_zeroed(1, type->size);
    object->type = type;
    object->bytes = memory_footprint(type->size);
    return object;
}

void *object_alloc(struct object *owner, size_t size)
{
    if (owner)
        owner->bytes += memory_footprint(size);
    return headroom_alloc(size);
}

void *object_resize(struct object *owner, void *block, size_t old_size, size_t new_size)
{
    if (!block)
        return object_alloc(owner, new_size);
    if (owner)
        owner->bytes += memory_footprint(new_size) - memory_footprint(old_size);
    return headroom_resize(block, old_size, new_size);
}

void object_free(struct object *owner, void *block, size_t size)
{
    if (owner && block)
        owner->bytes -= memory_footprint(size);
    memory_free_sized(block, size);
}
