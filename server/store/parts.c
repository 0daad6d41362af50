#include "server/store/parts.h"

#include "server/base/counters.h"
#include "server/store/keyspace.h"
#include "server/store/link.h"
#include "server/store/observer.h"

void (*store_parts_observer)(const struct key *key, const struct object *object, size_t count);

bool parts_are_all_due(const struct item *item, int64_t now)
{
    const struct object *object = item_object(item);
    const struct object_parts *parts = object->type->parts;
    return parts->count_due(object, now) == parts->count(object);
}

static void foretell(const struct item *item, uint64_t hash, size_t count)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (store_parts_observer && db != KEYSPACE_FLUSHED)
        store_parts_observer(&(struct key){item_key(item), hash, (unsigned)db}, item_object(item),
                             count);
}

static void report(const struct item *item, uint64_t hash, size_t count, bool is_emptied)
{
    int db = RELAXED_LOAD(keyspace_by_id(item->keyspace)->db);
    if (db == KEYSPACE_FLUSHED)
        return;
    counter_add(COUNTER_EXPIRED_SUBKEYS, (int64_t)count);
    if (!store_observer)
        return;
    const struct key key = {item_key(item), hash, (unsigned)db};
    store_observer(&key, KEY_PARTS_EXPIRED);
    if (is_emptied)
        store_observer(&key, KEY_EMPTIED);
}

size_t parts_expire(struct item *item, uint64_t hash, int64_t now)
{
    struct object *object = item_object(item);
    const struct object_parts *parts = object->type->parts;
    size_t count = parts->count_due(object, now);
    if (count == parts->count(object)) {
        report(item, hash, count, true);
        item_unlink(item, hash, DEPARTURE_DELETED);
        return 0;
    }
    count = count < PARTS_EXPIRED_AT_ONCE ? count : PARTS_EXPIRED_AT_ONCE;
    foretell(item, hash, count);
    parts->remove_earliest(object, count);
    item_recount(item, hash);
    report(item, hash, count, false);
    return count;
}

void parts_prepare_for_ttl(struct item *item, struct object *object)
{
    if (object != item_object(item))
        memcpy(item_writable_value(item), &object, sizeof(void *));
    item_note_ttl_set();
}
