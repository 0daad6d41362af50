/*
 *     RDB_HASH_TTLS           earliest:i64  count  (ttl field value)...
 *     RDB_HASH_LISTPACK_TTLS  earliest:i64  listpack of (field value deadline)...
 *     RDB_VALKEY_HASH_TTLS    count  (field value deadline:i64)...
 *
 * A ttl is deadline - earliest + 1. Redis writes 0 for none and Valkey -1. The prerelease types are
 * Redis's two without `earliest`, and with a deadline in place of the ttl.
 */
#include "server/snapshot/hash_codec.h"

enum {
    VALKEY_NO_DEADLINE = -1
};

void hash_encode_with_ttls(struct rdb_writer *writer, const struct hash *hash, enum rdb_type type)
{
    int64_t earliest = hash_deadlines(hash)->earliest;
    writer->has_field_ttls = true;
    if (type == RDB_HASH_TTLS)
        rdb_write_little_endian(writer, (uint64_t)earliest, sizeof earliest);
    rdb_write_length(writer, collection_count(&hash->collection));

    struct collection_iterator iterator = {0};
    for (struct element field; collection_next(&hash->collection, &iterator, &field);) {
        int64_t deadline = hash_deadline(hash, field.member);
        bool lasts = deadline == NO_DEADLINE;
        if (type == RDB_HASH_TTLS)
            rdb_write_length(writer, lasts ? 0 : (uint64_t)(deadline - earliest + 1));
        rdb_write_string(writer, field.member);
        rdb_write_string(writer, field.value);
        if (type == RDB_VALKEY_HASH_TTLS)
            rdb_write_little_endian(writer, (uint64_t)(lasts ? VALKEY_NO_DEADLINE : deadline),
                                    sizeof deadline);
    }
}

struct source {
    struct decoder *decoder;
    struct rdb_reader *reader;
    struct buffer *spaces;
    struct hash *hash;
};

/* Valkey allows later times than a field can have here. */
static int64_t checked_deadline(const struct source *source, int64_t time)
{
    if (time < 0)
        rdb_fail(source->reader, "the deadline of a hash's field is out of range");
    return time < LATEST_DEADLINE ? time : LATEST_DEADLINE;
}

static void add_field(const struct source *source, struct bytes field, struct bytes value,
                      int64_t deadline)
{
    struct hash *hash = source->hash;
    /* The field is stored again with its deadline. */
    if (!decoder_may_keep(source->decoder, 2 * field.length + value.length, 2) ||
        !decoder_builds(source->decoder))
        return;
    if (collection_find(&hash->collection, field, NULL)) {
        rdb_fail(source->reader, "a hash's field repeats");
        return;
    }
    hash_set_keeping_ttl(hash, field, value);
    if (deadline != NO_DEADLINE)
        hash_set_deadline(hash, field, deadline);
}

static void read_triples(const struct source *source)
{
    struct rdb_reader *reader = source->reader;
    struct bytes bytes = rdb_read_listpack(reader, &source->spaces[0]);
    const uint8_t *pack = (const uint8_t *)bytes.data;
    if (!listpack_validate(bytes))
        rdb_fail(reader, "a listpack is malformed");
    else if (listpack_count(pack) % 3)
        rdb_fail(reader, "a hash's field has no value or no deadline");

    for (size_t at = LISTPACK_FIRST; !reader->failed && at < listpack_end(pack);) {
        char spaces[2][INTEGER_TEXT_SIZE];
        struct bytes field = listpack_text(listpack_read(pack, &at), spaces[0]);
        struct bytes value = listpack_text(listpack_read(pack, &at), spaces[1]);
        struct listpack_value time = listpack_read(pack, &at);
        if (time.string.data)
            rdb_fail(reader, "the deadline of a hash's field is not a number");
        else
            add_field(source, field, value,
                      time.integer ? checked_deadline(source, time.integer) : NO_DEADLINE);
    }
}

/* `origin` is the deadline that a ttl of 1 stands for. */
static void read_redis_field(const struct source *source, int64_t origin)
{
    uint64_t ttl = rdb_read_length(source->reader);
    int64_t deadline = NO_DEADLINE, time;
    if (ttl)
        deadline =
            checked_deadline(source, __builtin_add_overflow(origin, ttl - 1, &time) ? -1 : time);
    struct bytes field = rdb_read_string(source->reader, &source->spaces[0]);
    struct bytes value = rdb_read_string(source->reader, &source->spaces[1]);
    add_field(source, field, value, deadline);
}

static void read_valkey_field(const struct source *source)
{
    struct bytes field = rdb_read_string(source->reader, &source->spaces[0]);
    struct bytes value = rdb_read_string(source->reader, &source->spaces[1]);
    int64_t time = rdb_read_signed(source->reader, sizeof time);
    add_field(source, field, value,
              time == VALKEY_NO_DEADLINE ? NO_DEADLINE : checked_deadline(source, time));
}

struct hash *hash_decode_with_ttls(struct decoder *decoder, enum rdb_type type)
{
    struct rdb_reader *reader = &decoder->reader;
    const struct source source = {decoder, reader, decoder->spaces,
                                  hash_make_expiring(hash_create())};
    bool has_origin = type == RDB_HASH_TTLS || type == RDB_HASH_LISTPACK_TTLS;
    int64_t origin = has_origin ? rdb_read_signed(reader, sizeof origin) : 1;
    if (type == RDB_HASH_LISTPACK_TTLS || type == RDB_PRERELEASE_HASH_LISTPACK_TTLS) {
        read_triples(&source);
        return source.hash;
    }
    for (size_t left = rdb_read_count(reader); left > 0 && !reader->failed; left--) {
        if (type == RDB_VALKEY_HASH_TTLS)
            read_valkey_field(&source);
        else
            read_redis_field(&source, origin);
    }
    return source.hash;
}
