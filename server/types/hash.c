#include "server/types/hash.h"

#include "server/base/counters.h"
#include "server/base/macros.h"
#include "server/config/settings.h"
#include "server/types/collection_editing.h"
#include "server/types/packed.h"

/* Fields and values */

static size_t max_packed_fields(void)
{
    return (size_t)RELAXED_LOAD(type_settings.hash_max_listpack_entries);
}

static bool set_in_table(struct dict *dict, struct bytes field, struct bytes value)
{
    bool added;
    struct dict_entry *entry = dict_put(dict, field, value.length, &added);
    entry = dict_resize_payload(dict, entry, value.length);
    if (value.length)
        memcpy(dict_payload(entry), value.data, value.length);
    return added;
}

static void add_to_table(struct collection *fields, const struct element *element)
{
    set_in_table(collection_contents(fields), element->member, element->value);
}

static void unpack(struct collection *fields, size_t capacity)
{
    collection_convert(fields, SHAPE_VALUES | LAYOUT_TABLE, sizeof(struct dict), capacity,
                       add_to_table);
}

static bool set_in_listpack(struct collection *fields, struct bytes field, struct bytes value)
{
    const uint8_t *pack = collection_contents(fields);
    const struct listpack_value pair[] = {listpack_value_of(field), listpack_value_of(value)};
    size_t at = listpack_find(pack, field, 2);
    if (at) {
        size_t from = listpack_forward(pack, at, 1), to = listpack_forward(pack, from, 1);
        collection_edit(fields, &(struct listpack_edit){from, to, 1, &pair[1], 1});
    } else {
        size_t end = listpack_end(pack);
        collection_edit(fields, &(struct listpack_edit){end, end, 0, pair, 2});
    }
    return !at;
}

struct hash *hash_create(void)
{
    return collection_create(&hash_type, SHAPE_VALUES, (struct bytes){0});
}

static bool set_value(struct hash *hash, struct bytes field, struct bytes value)
{
    struct collection *fields = &hash->collection;
    size_t longest = field.length > value.length ? field.length : value.length;
    if (!collection_is_table(fields) &&
        !collection_can_pack(fields, longest, RELAXED_LOAD(type_settings.hash_max_listpack_value)))
        unpack(fields, 0);
    if (collection_is_table(fields))
        return set_in_table(collection_contents(fields), field, value);

    bool added = set_in_listpack(fields, field, value);
    hash_reserve(hash, collection_count(fields));
    return added;
}

/* For a field that is about to be written, so that it starts afresh. */
static void expire_if_due(struct hash *hash, struct bytes field)
{
    if (!hash_field_is_due(hash, field))
        return;
    hash_persist(hash, field);
    collection_remove(&hash->collection, field);
    counter_add(COUNTER_EXPIRED_SUBKEYS, 1);
}

bool hash_set_keeping_ttl(struct hash *hash, struct bytes field, struct bytes value)
{
    expire_if_due(hash, field);
    return set_value(hash, field, value);
}

bool hash_set(struct hash *hash, struct bytes field, struct bytes value)
{
    if (hash_has_ttls(hash)) {
        expire_if_due(hash, field);
        hash_persist(hash, field);
    }
    return set_value(hash, field, value);
}

bool hash_remove(struct hash *hash, struct bytes field)
{
    if (hash_field_is_due(hash, field))
        return false;
    hash_persist(hash, field);
    return collection_remove(&hash->collection, field);
}

size_t hash_count(const struct hash *hash)
{
    const struct deadlines *deadlines = hash_deadlines(hash);
    return collection_count(&hash->collection) -
           (deadlines ? deadlines_count_due(deadlines, clock_expiry_now()) : 0);
}

bool hash_next(const struct hash *hash, struct collection_iterator *iterator,
               struct element *element)
{
    while (collection_next(&hash->collection, iterator, element))
        if (!hash_field_is_due(hash, element->member))
            return true;
    return false;
}

struct hash *hash_copy_live_fields(const struct hash *hash)
{
    struct hash *live = hash_create();
    struct collection_iterator iterator = {0};
    for (struct element field; hash_next(hash, &iterator, &field);)
        set_value(live, field.member, field.value);
    return live;
}

void hash_reserve(struct hash *hash, size_t count)
{
    if (collection_is_table(&hash->collection))
        dict_reserve(collection_contents(&hash->collection), count);
    else if (count > max_packed_fields())
        unpack(&hash->collection, count);
}

struct bytes hash_listpack(const struct hash *hash)
{
    return collection_packed(&hash->collection);
}

struct hash *hash_from_listpack(const uint8_t *pack)
{
    if (!packed_has_unique_keys(pack, 2))
        return NULL;
    struct hash *hash = collection_create(&hash_type, SHAPE_VALUES, listpack_bytes(pack));
    hash_reserve(hash, collection_count(&hash->collection));
    return hash;
}

static const char *encoding(const struct object *object)
{
    return collection_is_table((const struct collection *)object) ? "hashtable" : "listpack";
}

static struct object *copy(const struct object *object)
{
    return collection_copy((const struct collection *)object, add_to_table);
}

const struct object_type hash_type = {
    .name = "hash",
    .encoding = encoding,
    .copy = copy,
    .destroy = collection_destroy,
    .contents = collection_first_block,
    .defrag = collection_defrag,
    .size = sizeof(struct hash),
    .moved = collection_moved,
};

/* TTLs */

struct hash *hash_make_expiring(struct hash *hash)
{
    if (hash_deadlines(hash))
        return hash;
    struct expiring_hash *grown = object_create(&expiring_hash_type);
    *grown = (struct expiring_hash){.hash = *hash, .deadlines = NO_DEADLINES};
    memory_free(hash);

    struct object *object = &grown->hash.collection.object;
    object->type = &expiring_hash_type;
    object->bytes += memory_footprint(sizeof *grown) - memory_footprint(sizeof *hash);
    collection_moved(object);
    return &grown->hash;
}

int64_t hash_deadline(const struct hash *hash, struct bytes field)
{
    return hash_deadlines(hash) ? deadlines_get(hash_deadlines(hash), field) : NO_DEADLINE;
}

void hash_set_deadline(struct hash *hash, struct bytes field, int64_t deadline)
{
    deadlines_set(&((struct expiring_hash *)hash)->deadlines, &hash->collection.object, field,
                  deadline);
}

bool hash_persist(struct hash *hash, struct bytes field)
{
    return hash_deadlines(hash) &&
           deadlines_remove(hash_deadlines(hash), &hash->collection.object, field);
}

static struct deadlines *deadlines_of(const struct object *object)
{
    return &((struct expiring_hash *)object)->deadlines;
}

static int64_t earliest_deadline(const struct object *object)
{
    return deadlines_of(object)->earliest;
}

static size_t count_fields(const struct object *object)
{
    return collection_count((const struct collection *)object);
}

static size_t count_due(const struct object *object, int64_t now)
{
    return deadlines_count_due(deadlines_of(object), now);
}

static void remove_earliest(struct object *object, size_t count)
{
    deadlines_expire(deadlines_of(object), (struct collection *)object, count);
}

static bool *is_counted(struct object *object)
{
    return &((struct expiring_hash *)object)->is_counted;
}

static const char *expiring_encoding(const struct object *object)
{
    return collection_is_table((const struct collection *)object) ? "hashtable" : "listpackex";
}

static struct object *copy_expiring(const struct object *object)
{
    struct object *twin = copy(object);
    *deadlines_of(twin) = deadlines_copy(deadlines_of(object), twin);
    return twin;
}

static void destroy_expiring(struct object *object)
{
    deadlines_destroy(deadlines_of(object));
    collection_destroy(object);
}

/* The cursor's lowest bit says that the fields are done, and the rest is for the deadlines. */
static uint64_t defrag_expiring(struct object *object, uint64_t cursor, struct defrag *defrag)
{
    if (cursor % 2 == 0) {
        cursor = collection_defrag(object, cursor / 2, defrag);
        if (cursor || !defrag_has_room(defrag))
            return cursor ? 2 * cursor : 1;
    }
    cursor = deadlines_defrag(deadlines_of(object), cursor / 2, defrag);
    return cursor ? 2 * cursor + 1 : 0;
}

const struct object_type expiring_hash_type = {
    .name = "hash",
    .encoding = expiring_encoding,
    .copy = copy_expiring,
    .destroy = destroy_expiring,
    .defrag = defrag_expiring,
    .size = sizeof(struct expiring_hash),
    .moved = collection_moved,
    .base = &hash_type,
    .parts = &(const struct object_parts){earliest_deadline, count_fields, count_due,
                                          remove_earliest, is_counted},
};
