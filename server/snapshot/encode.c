#include "server/snapshot/encode.h"

#include "server/config/snapshot_settings.h"
#include "server/snapshot/hash_codec.h"
#include "server/snapshot/stream_codec.h"
#include "server/store/item_string.h"
#include "server/types/list.h"
#include "server/types/set.h"
#include "server/types/zset.h"

static enum rdb_type type_of_hash(const struct hash *hash)
{
    if (hash_has_ttls(hash))
        return RDB_HASH_TTLS;
    return hash_listpack(hash).data ? RDB_HASH_LISTPACK : RDB_HASH;
}

enum rdb_type encode_type(const struct item *item)
{
    const struct object *object = item_object(item);
    if (!object)
        return RDB_STRING;
    if (object_is(object, &hash_type))
        return type_of_hash((const struct hash *)object);
    if (object->type == &set_type)
        return set_intset((const struct set *)object).data ? RDB_SET_INTSET : RDB_SET;
    if (object->type == &zset_type)
        return zset_listpack((const struct zset *)object).data ? RDB_ZSET_LISTPACK : RDB_ZSET;
    return object->type == &list_type ? RDB_LIST_LISTPACKS : RDB_STREAM_2;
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

static void encode_list(struct rdb_writer *writer, const struct list *list)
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

void encode_value(struct rdb_writer *writer, const struct item *item)
{
    const void *object = item_object(item);
    switch (encode_type(item)) {
    case RDB_STRING:
        encode_string(writer, item);
        break;
    case RDB_HASH_LISTPACK:
        rdb_write_string(writer, hash_listpack(object));
        break;
    case RDB_HASH_TTLS:
        hash_encode_with_ttls(writer, object);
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
    case RDB_LIST_LISTPACKS:
        encode_list(writer, object);
        break;
    case RDB_STREAM_2:
        stream_encode(writer, object);
        break;
    default:
        encode_members(writer, object);
    }
}

struct buffer encode_payload(const struct item *item)
{
    struct rdb_writer writer = {.compresses = snapshot_settings.rdbcompression};
    rdb_write_byte(&writer, encode_type(item));
    encode_value(&writer, item);
    rdb_write_payload_footer(&writer);
    return writer.buffer;
}
