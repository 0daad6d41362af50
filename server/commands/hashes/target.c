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
    if (deadline <= clock_expiry_now()) {
        hash_remove(hash, name);
    } else {
        hash = hash_make_expiring(hash);
        parts_prepare_for_ttl(target->item, &hash->collection.object);
        hash_set_deadline(hash, name, deadline);
    }
    target_propagate_deadline(target, name);
}

void target_propagate_deadline(const struct target *target, struct bytes name)
{
    if (!propagation_is_on())
        return;
    int64_t deadline = hash_deadline(target_hash(target), name);
    if (!target_has(target, name, NULL))
        PROPAGATE("HDEL", &target->key, name);
    else if (deadline != NO_DEADLINE)
        PROPAGATE("HPEXPIREAT", &target->key, NUMBER_WORD(deadline), bytes_of("FIELDS"),
                  bytes_of("1"), name);
}

void target_changed(const struct call *call, const struct target *target, const char *event)
{
    const struct hash *hash = target_hash(target);
    bool is_empty = hash_count(hash) == 0;
    /* A replica would keep the fields that are due. */
    if (is_empty && hash_has_due_fields(hash))
        propagate_value(&target->key, NULL);
    collection_changed(call, &target->key, target->item, is_empty, NOTIFY_HASH, event);
}
