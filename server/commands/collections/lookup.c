#include "server/commands/collections/lookup.h"

#include "server/types/hash.h"
#include "server/types/set.h"
#include "server/types/zset.h"

bool collection_read(const struct call *call, size_t index, const struct object_type *type,
                     const struct collection **collection)
{
    struct key key = call_key(call, index);
    struct item *item;
    if (!find_object(call, &key, ACCESS_READ, type, &item))
        return false;
    *collection = item_collection(item);
    return true;
}

struct item *collection_ensure(const struct key *key, struct item *item,
                               const struct object_type *type)
{
    if (item)
        return item;
    struct collection *empty = type == &hash_type  ? &hash_create()->collection
                               : type == &set_type ? &set_create()->collection
                                                   : &zset_create()->collection;
    return store_set_object(key, NULL, &empty->object, NEVER_EXPIRES);
}

void collection_store(const struct call *call, size_t index, struct object *result, size_t count,
                      enum keyspace_event_class class, const char *event)
{
    struct key key = call_key(call, index);
    struct item *old = store_find(&key, ACCESS_WRITE);
    if (count) {
        store_set_object(&key, old, result, NEVER_EXPIRES);
        key_changed(call, &key, class, event);
    } else {
        result->type->destroy(result);
        if (old)
            key_delete(call, &key, old);
    }
    reply_count(call->reply, count);
}
