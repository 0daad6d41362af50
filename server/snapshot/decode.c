#include "server/snapshot/decode.h"

#include <math.h>

#include "protocol/listpack.h"
#include "protocol/rdb/legacy.h"
#include "protocol/rdb/unsupported.h"
#include "server/config/settings.h"
#include "server/snapshot/hash_codec.h"
#include "server/snapshot/stream_codec.h"
#include "server/snapshot/template_codec.h"
#include "server/store/maxmemory_policy.h"
#include "server/types/hash.h"
#include "server/types/list.h"
#include "server/types/set.h"
#include "server/types/zset.h"

enum {
    /* A count is only a claim, so a larger table grows as its elements really come. */
    MOST_RESERVED = 1 << 20,
    /* In place of the length of a score's text. */
    SCORE_NAN = 253,
    SCORE_INFINITY = 254,
    SCORE_MINUS_INFINITY = 255
};

/* Each of these returns what it has built so far, or NULL, and leaves any fault in the reader. */
typedef void *object_decoder(struct decoder *decoder, enum rdb_type type);

/* For an object to keep. */
static struct bytes read_string(struct decoder *decoder, size_t space)
{
    struct bytes string = rdb_read_string(&decoder->reader, &decoder->spaces[space]);
    return decoder_may_keep(decoder, string.length, 1) ? string : bytes_of("");
}

/* Packed values */

/* Reads a string, and gives it as a sound listpack whichever way the type packs it. */
static const uint8_t *read_pack(struct decoder *decoder, enum rdb_type type)
{
    struct bytes bytes = rdb_read_listpack(&decoder->reader, &decoder->spaces[0]);
    if (!decoder_may_keep(decoder, bytes.length, 1))
        return NULL;
    struct buffer *converted = &decoder->spaces[1];
    const char *format = "listpack";
    switch (type) {
    case RDB_HASH_ZIPMAP:
        if (rdb_zipmap_to_listpack(bytes, converted))
            return (const uint8_t *)converted->data;
        format = "zipmap";
        break;
    case RDB_LIST_ZIPLIST:
    case RDB_LIST_ZIPLISTS:
    case RDB_HASH_ZIPLIST:
    case RDB_ZSET_ZIPLIST:
        if (rdb_ziplist_to_listpack(bytes, converted))
            return (const uint8_t *)converted->data;
        format = "ziplist";
        break;
    default:
        if (listpack_validate(bytes))
            return (const uint8_t *)bytes.data;
    }
    rdb_fail(&decoder->reader, "a %s is malformed", format);
    return NULL;
}

/* The same, for a type that may turn it into a table. */
static const uint8_t *read_members(struct decoder *decoder, enum rdb_type type)
{
    const uint8_t *pack = read_pack(decoder, type);
    return pack && decoder_may_keep(decoder, listpack_size(pack), listpack_count(pack)) ? pack
                                                                                        : NULL;
}

static void *or_fail(struct decoder *decoder, void *object, const char *fault)
{
    if (!object)
        rdb_fail(&decoder->reader, "%s", fault);
    return object;
}

static void *decode_packed_hash(struct decoder *decoder, enum rdb_type type)
{
    const uint8_t *pack = read_members(decoder, type);
    return or_fail(decoder, pack ? hash_from_listpack(pack) : NULL,
                   "a hash's field repeats or has no value");
}

static void *decode_packed_zset(struct decoder *decoder, enum rdb_type type)
{
    const uint8_t *pack = read_members(decoder, type);
    return or_fail(decoder, pack ? zset_from_listpack(pack) : NULL,
                   "a sorted set's member repeats, is out of order or has no score");
}

static void *decode_packed_set(struct decoder *decoder, enum rdb_type type)
{
    if (type == RDB_SET_INTSET) {
        struct bytes integers = read_string(decoder, 0);
        return decoder_may_keep(decoder, 0, integers.length / sizeof(int16_t))
                   ? or_fail(decoder, set_from_intset(integers), "an intset is malformed")
                   : NULL;
    }
    const uint8_t *pack = read_members(decoder, type);
    return or_fail(decoder, pack ? set_from_listpack(pack) : NULL, "a set's member repeats");
}

/* Values that come an element at a time */

static size_t room_for(struct decoder *decoder, size_t count)
{
    if (decoder->only_checks)
        return 0;
    count = count < MOST_RESERVED ? count : MOST_RESERVED;
    return decoder_may_keep(decoder, count * sizeof(void *), 0) ? count : 0;
}

static void *decode_hash(struct decoder *decoder, enum rdb_type type)
{
    (void)type;
    struct hash *hash = hash_create();
    size_t left = rdb_read_count(&decoder->reader);
    for (hash_reserve(hash, room_for(decoder, left)); left > 0 && !decoder->reader.failed; left--) {
        struct bytes field = read_string(decoder, 0);
        struct bytes value = read_string(decoder, 1);
        if (decoder_builds(decoder) && !hash_set(hash, field, value))
            rdb_fail(&decoder->reader, "a hash's field repeats");
    }
    return hash;
}

static void *decode_hash_with_ttls(struct decoder *decoder, enum rdb_type type)
{
    return hash_decode_with_ttls(decoder, type);
}

static void *decode_set(struct decoder *decoder, enum rdb_type type)
{
    (void)type;
    struct set *set = set_create();
    size_t left = rdb_read_count(&decoder->reader);
    for (set_reserve(set, room_for(decoder, left)); left > 0 && !decoder->reader.failed; left--) {
        struct bytes member = read_string(decoder, 0);
        if (decoder_builds(decoder) && !set_add(set, member))
            rdb_fail(&decoder->reader, "a set's member repeats");
    }
    return set;
}

static double read_text_score(struct rdb_reader *reader)
{
    unsigned length = rdb_read_byte(reader);
    if (length >= SCORE_INFINITY)
        return length == SCORE_MINUS_INFINITY ? -INFINITY : INFINITY;
    double score;
    return length != SCORE_NAN && number_parse_double(rdb_read_raw(reader, length), &score) ? score
                                                                                            : NAN;
}

static void *decode_zset(struct decoder *decoder, enum rdb_type type)
{
    struct rdb_reader *reader = &decoder->reader;
    struct zset *zset = zset_create();
    size_t left = rdb_read_count(reader);
    for (zset_reserve(zset, room_for(decoder, left)); left > 0 && !reader->failed; left--) {
        struct bytes member = read_string(decoder, 0);
        double score = type == RDB_ZSET ? rdb_read_double(reader) : read_text_score(reader);
        if (isnan(score))
            rdb_fail(reader, "a score is not a number");
        else if (decoder_builds(decoder) && !zset_add(zset, member, score))
            rdb_fail(reader, "a sorted set's member repeats");
    }
    return zset;
}

static bool node_is_packed(struct rdb_reader *reader, enum rdb_type type)
{
    if (type != RDB_LIST_LISTPACKS)
        return type != RDB_LIST;
    uint64_t kind = rdb_read_length(reader);
    if (kind != RDB_NODE_LISTPACK && kind != RDB_NODE_ONE_ELEMENT)
        rdb_fail(reader, "a list has a node of an unknown kind");
    return kind == RDB_NODE_LISTPACK;
}

static void *decode_list(struct decoder *decoder, enum rdb_type type)
{
    struct rdb_reader *reader = &decoder->reader;
    struct list *list = list_create();
    size_t left = type == RDB_LIST_ZIPLIST ? 1 : rdb_read_count(reader);
    for (; left > 0 && !reader->failed; left--) {
        if (!node_is_packed(reader, type)) {
            struct bytes element = read_string(decoder, 0);
            if (decoder_builds(decoder))
                list_push(list, LIST_TAIL_END, element);
            continue;
        }
        const uint8_t *pack = read_pack(decoder, type);
        if (pack && decoder_builds(decoder))
            list_append_listpack(list, pack);
    }
    return list;
}

static void *decode_stream(struct decoder *decoder, enum rdb_type type)
{
    return stream_decode(decoder, type);
}

/* Any value */

static object_decoder *const decoders[] = {
    [RDB_LIST] = decode_list,
    [RDB_LIST_ZIPLIST] = decode_list,
    [RDB_LIST_ZIPLISTS] = decode_list,
    [RDB_LIST_LISTPACKS] = decode_list,
    [RDB_SET] = decode_set,
    [RDB_SET_INTSET] = decode_packed_set,
    [RDB_SET_LISTPACK] = decode_packed_set,
    [RDB_ZSET] = decode_zset,
    [RDB_ZSET_TEXT_SCORES] = decode_zset,
    [RDB_ZSET_ZIPLIST] = decode_packed_zset,
    [RDB_ZSET_LISTPACK] = decode_packed_zset,
    [RDB_HASH] = decode_hash,
    [RDB_HASH_ZIPMAP] = decode_packed_hash,
    [RDB_HASH_ZIPLIST] = decode_packed_hash,
    [RDB_HASH_LISTPACK] = decode_packed_hash,
    [RDB_HASH_TTLS] = decode_hash_with_ttls,
    [RDB_HASH_LISTPACK_TTLS] = decode_hash_with_ttls,
    [RDB_PRERELEASE_HASH_TTLS] = decode_hash_with_ttls,
    [RDB_PRERELEASE_HASH_LISTPACK_TTLS] = decode_hash_with_ttls,
    [RDB_VALKEY_HASH_TTLS] = decode_hash_with_ttls,
    [RDB_HASH_NAMES] = template_decode_hash,
    [RDB_HASH_NAMES_LISTPACK] = template_decode_hash,
    [RDB_HASH_TEMPLATE] = template_decode_hash,
    [RDB_HASH_TEMPLATE_LISTPACK] = template_decode_hash,
    [RDB_STREAM_1] = decode_stream,
    [RDB_STREAM_2] = decode_stream,
    [RDB_STREAM_3] = decode_stream,
    [RDB_STREAM_4] = decode_stream,
    [RDB_STREAM_5] = decode_stream,
};

static object_decoder *decoder_for(unsigned type)
{
    return type < COUNT_OF(decoders) ? decoders[type] : NULL;
}

bool decode_knows(unsigned type)
{
    return type == RDB_STRING || decoder_for(type);
}

static bool is_empty(const struct object *object)
{
    if (object->type == &list_type)
        return ((const struct list *)object)->count == 0;
    return object->type != &stream_type && collection_count((const struct collection *)object) == 0;
}

bool decode_value(struct decoder *decoder, unsigned type, struct decoded *value)
{
    *value = (struct decoded){0};
    decoder->bytes_kept = 0;
    object_decoder *decode = decoder_for(type);
    if (decode)
        value->object = decode(decoder, type);
    else if (type == RDB_STRING)
        value->string = rdb_read_string(&decoder->reader, &decoder->spaces[0]);
    else
        rdb_refuse(&decoder->reader, type);

    if (decoder->reader.failed) {
        decoded_discard(value);
        return false;
    }
    value->is_empty = value->object && is_empty(value->object);
    return true;
}

void decoder_release(struct decoder *decoder)
{
    for (size_t i = 0; i < COUNT_OF(decoder->spaces); i++)
        buffer_release(&decoder->spaces[i]);
    templates_release(decoder);
}

struct item *decoded_store(const struct decoded *value, const struct key *key, struct item *old,
                           int64_t expires_at)
{
    return value->object ? store_set_object(key, old, value->object, expires_at)
                         : store_set_string(key, old, value->string, expires_at);
}

void decoded_discard(const struct decoded *value)
{
    if (value->object)
        value->object->type->destroy(value->object);
}

void usage_apply(struct usage usage, struct item *item)
{
    if (usage.idle_seconds >= 0)
        store_set_idle_seconds(item, usage.idle_seconds);
    if (usage.frequency >= 0 &&
        maxmemory_policy_is_lfu((enum maxmemory_policy)memory_settings.maxmemory_policy))
        store_set_frequency(item, (unsigned)usage.frequency);
}
