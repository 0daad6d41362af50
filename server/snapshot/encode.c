#include "server/snapshot/encode.h"

#include "protocol/listpack.h"
#include "server/config/snapshot_settings.h"
#include "server/snapshot/hash_codec.h"
#include "server/snapshot/stream_codec.h"
#include "server/store/item_string.h"
#include "server/types/list.h"
#include "server/types/set.h"
#include "server/types/zset.h"

/* Otherwise its value goes an element at a time, which old and new servers read alike. */
static bool can_send(struct bytes pack)
{
    return pack.data && listpack_count_disputed((const uint8_t *)pack.data) == 0;
}

static enum rdb_type type_of_hash(const struct hash *hash, enum rdb_dialect dialect)
{
    if (hash_has_ttls(hash))
        return dialect == RDB_DIALECT_VALKEY ? RDB_VALKEY_HASH_TTLS : RDB_HASH_TTLS;
    return can_send(hash_listpack(hash)) ? RDB_HASH_LISTPACK : RDB_HASH;
}

static enum rdb_type type_of_list(const struct list *list)
{
    const struct list_node *position = NULL;
    for (struct bytes pack; list_next_listpack(list, &position, &pack);)
        if (!can_send(pack))
            return RDB_LIST;
    return RDB_LIST_LISTPACKS;
}

enum rdb_type encode_type(const struct rdb_writer *writer, const struct item *item)
{
    const struct object *object = item_object(item);
    if (!object)
        return RDB_STRING;
    if (object_is(object, &hash_type))
        return type_of_hash((const struct hash *)object, writer->audience.dialect);
    if (object->type == &set_type)
        return set_intset((const struct set *)object).data ? RDB_SET_INTSET : RDB_SET;
    if (object->type == &zset_type)
        return can_send(zset_listpack((const struct zset *)object)) ? RDB_ZSET_LISTPACK : RDB_ZSET;
    return object->type == &list_type ? type_of_list((const struct list *)object) : RDB_STREAM_2;
}

static void encode_members(struct rdb_writer *writer, const struct collection *collection)
{
    rdb_write_length(writer, collection_count(collection));
    struct collection_iterator iterator = {0};
    for (struct element element; collection_next(collection, &iterator, &element);) {
        rdb_write_string(writer, element.member);
        if (object_is(&collection->object, &hash_type))
            rdb_write_string(writer, element.value);
    }
}

/* Highest first, so that whoever loads it always inserts at the head of a skiplist. */
static void encode_scores(struct rdb_writer *writer, const struct zset *zset)
{
    size_t count = collection_count(&zset->collection);
    rdb_write_length(writer, count);
    struct zset_iterator iterator = zset_iterate(zset, (struct range){0, count}, true);
    for (struct element element; zset_next(&iterator, &element);) {
        rdb_write_string(writer, element.member);
        rdb_write_double(writer, element.score);
    }
}

static void encode_elements(struct rdb_writer *writer, const struct list *list)
{
    rdb_write_length(writer, list->count);
    struct list_iterator iterator = list_iterate(list, (struct range){0, list->count}, false);
    for (struct bytes element; list_next(&iterator, &element);)
        rdb_write_string(writer, element);
}

static void encode_nodes(struct rdb_writer *writer, const struct list *list)
{
    rdb_write_length(writer, list_listpack_count(list));
    const struct list_node *position = NULL;
    for (struct bytes pack; list_next_listpack(list, &position, &pack);) {
        rdb_write_length(writer, RDB_NODE_LISTPACK);
        rdb_write_string(writer, pack);
    }
}

static void encode_string(struct rdb_writer *writer, const struct item *item)
{
    struct bytes value;
    if (item_string(item, &value))
        rdb_write_string(writer, value);
    else
        writer->buffer.failed = true;
    item_strings_release();
}

void encode_value(struct rdb_writer *writer, const struct item *item, enum rdb_type type)
{
    const void *object = item_object(item);
    switch (type) {
    case RDB_STRING:
        encode_string(writer, item);
        break;
    case RDB_HASH_LISTPACK:
        rdb_write_string(writer, hash_listpack(object));
        break;
    case RDB_HASH_TTLS:
    case RDB_VALKEY_HASH_TTLS:
        hash_encode_with_ttls(writer, object, type);
        break;
    case RDB_SET_INTSET:
        rdb_write_string(writer, set_intset(object));
        break;
    case RDB_ZSET_LISTPACK:
        rdb_write_string(writer, zset_listpack(object));
        break;
    case RDB_ZSET:
        encode_scores(writer, object);
        break;
    case RDB_LIST:
        encode_elements(writer, object);
        break;
    case RDB_LIST_LISTPACKS:
        encode_nodes(writer, object);
        break;
    case RDB_STREAM_2:
        stream_encode(writer, object);
        break;
    default:
        encode_members(writer, object);
    }
}

static struct rdb_writer begin_payload(enum rdb_dialect dialect)
{
    return (struct rdb_writer){.audience.dialect = dialect,
                               .compresses = snapshot_settings.rdbcompression};
}

static struct buffer payload_of(const struct item *item, enum rdb_dialect dialect,
                                bool has_field_ttls)
{
    struct rdb_writer writer = begin_payload(dialect);
    enum rdb_type type = encode_type(&writer, item);
    if (!has_field_ttls && type == RDB_HASH_TTLS)
        type = RDB_HASH;
    rdb_write_byte(&writer, type % RDB_VALKEY);
    encode_value(&writer, item, type);
    rdb_write_payload_footer(&writer);
    return writer.buffer;
}

struct buffer encode_payload(const struct item *item, enum rdb_dialect dialect)
{
    return payload_of(item, dialect, true);
}

struct buffer encode_portable_payload(const struct item *item)
{
    return payload_of(item, RDB_DIALECT_REDIS, false);
}

struct buffer encode_payload_without_entries(const struct stream *stream)
{
    struct rdb_writer writer = begin_payload(RDB_DIALECT_REDIS);
    rdb_write_byte(&writer, RDB_STREAM_2);
    stream_encode_without_entries(&writer, stream);
    rdb_write_payload_footer(&writer);
    return writer.buffer;
}
