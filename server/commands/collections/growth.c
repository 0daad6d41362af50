#include "server/commands/collections/growth.h"

#include "server/store/headroom.h"
#include "server/types/list.h"

bool call_may_grow(const struct call *call, size_t extra)
{
    size_t bytes = extra + call->argc * HEADROOM_PER_ELEMENT;
    for (size_t i = 0; i < call->argc; i++)
        bytes += call->argv[i].length;
    return headroom_covers(0, bytes) || call_fail(call, ERROR_OUT_OF_MEMORY);
}

size_t collection_copy_size(const struct collection *collection)
{
    return collection
               ? collection->object.bytes + collection_count(collection) * HEADROOM_PER_ELEMENT
               : 0;
}

bool find_object_to_grow(const struct call *call, const struct key *key,
                         const struct object_type *type, struct item **item)
{
    if (!find_object(call, key, ACCESS_WRITE, type, item))
        return false;
    const struct collection *collection =
        *item && type != &list_type ? (struct collection *)item_object(*item) : NULL;
    bool may_unpack = collection && !collection_is_table(collection);
    return call_may_grow(call, may_unpack ? collection_copy_size(collection) : 0);
}
