#include "server/commands/hashes/target.h"

#include "server/commands/collections/growth.h"
#include "server/store/parts.h"

bool target_find(const struct call *call, enum access access, struct target *target)
{
    target->key = call_key(call, 1);
    return find_object(call, &target->key, access, &hash_type, &target->item);
}

bool target_find_to_grow(const struct call *call, struct target *target)
{
    target->key = call_key(call, 1);
    return find_object_to_grow(call, &target->key, &hash_type, &target->item);
}

bool target_may_take_ttls(const struct call *call, const struct target *target)
{
    const struct hash *hash = target_hash(target);
    const struct collection *order =
        hash && hash_has_ttls(hash) ? &hash_deadlines(hash)->order->collection : NULL;
    bool may_unpack = order && !collection_is_table(order);
    /* The names are stored a second time. */
    return call_may_grow(call, call->length + (may_unpack ? collection_copy_size(order) : 0));
}

bool target_reply_value(const struct call *call, const struct target *target, struct bytes name)
{
    struct element field;
    bool is_found = target_has(target, name, &field);
    if (is_found)
        reply_bulk(call->reply, field.value);
    else
        reply_null(call->reply);
    return is_found;
}

struct hash *target_ensure(struct target *target)
{
    target->item = collection_ensure(&target->key, target->item, &hash_type);
    return target_hash(target);
}

void target_set_deadline(const struct target *target, struct bytes name, int64_t deadline)
{
    struct hash *hash = target_hash(target);
    if (deadline <= clock_now()) {
        hash_remove(hash, name);
        return;
    }
    hash = hash_make_expiring(hash);
    parts_prepare_for_ttl(target->item, &hash->collection.object);
    hash_set_deadline(hash, name, deadline);
}

void target_changed(const struct call *call, const struct target *target, const char *event)
{
    collection_changed(call, &target->key, target->item, hash_count(target_hash(target)) == 0,
                       NOTIFY_HASH, event);
}
