#include "server/types/hash.h"

#include "server/base/macros.h"
#include "server/config/settings.h"
#include "server/types/collection_editing.h"
#include "server/types/packed.h"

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

bool hash_set(struct hash *hash, struct bytes field, struct bytes value)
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

bool hash_remove(struct hash *hash, struct bytes field)
{
    return collection_remove(&hash->collection, field);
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
    .defrag = collection_defrag,
    .size = sizeof(struct hash),
    .moved = collection_moved,
};
