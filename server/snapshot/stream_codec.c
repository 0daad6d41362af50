#include "server/snapshot/stream_codec.h"

#include "protocol/listpack.h"

enum {
    WORD_SIZE = 8,
    RAW_ID_SIZE = 2 * WORD_SIZE
};

/* Writing */

static void write_id(struct rdb_writer *writer, struct stream_id id)
{
    rdb_write_length(writer, id.ms);
    rdb_write_length(writer, id.sequence);
}

static void write_raw_id(struct rdb_writer *writer, struct stream_id id)
{
    rdb_write_big_endian(writer, id.ms, WORD_SIZE);
    rdb_write_big_endian(writer, id.sequence, WORD_SIZE);
}

static void write_consumer(struct rdb_writer *writer, const struct stream_consumer *consumer)
{
    rdb_write_string(writer, consumer->name.text);
    rdb_write_little_endian(writer, (uint64_t)consumer->seen_at, WORD_SIZE);
    rdb_write_length(writer, consumer->pending.count);
    TREE_EACH (const struct tree_node, node, &consumer->pending)
        write_raw_id(writer, stream_pending_of_consumer(node)->id);
}

static void write_group(struct rdb_writer *writer, const struct stream_group *group)
{
    rdb_write_string(writer, group->name.text);
    write_id(writer, group->last_id);
    rdb_write_length(writer, (uint64_t)group->entries_read);
    rdb_write_length(writer, group->pending.count);
    TREE_EACH (const struct stream_pending, pending, &group->pending) {
        write_raw_id(writer, pending->id);
        rdb_write_little_endian(writer, (uint64_t)pending->delivered_at, WORD_SIZE);
        rdb_write_length(writer, pending->delivery_count);
    }
    rdb_write_length(writer, group->consumers.count);
    TREE_EACH (const struct stream_consumer, consumer, &group->consumers)
        write_consumer(writer, consumer);
}

/* A stream has no form without listpacks, so this is the one place that must suit the reader. */
static void write_pack(struct rdb_writer *writer, const uint8_t *pack)
{
    size_t disputed = writer->audience.short_trailers ? listpack_count_disputed(pack) : 0;
    if (disputed == 0) {
        rdb_write_string(writer, listpack_bytes(pack));
        return;
    }
    struct buffer copy = {0};
    if (buffer_reserve(&copy, listpack_size(pack))) {
        listpack_narrow(pack, (uint8_t *)copy.data);
        rdb_write_string(writer, listpack_bytes((uint8_t *)copy.data));
    }
    writer->buffer.failed |= copy.failed;
    buffer_release(&copy);
}

static void write_groups(struct rdb_writer *writer, const struct stream *stream)
{
    rdb_write_length(writer, stream->groups.count);
    TREE_EACH (const struct stream_group, group, &stream->groups)
        write_group(writer, group);
}

void stream_encode(struct rdb_writer *writer, const struct stream *stream)
{
    rdb_write_length(writer, stream->nodes.count);
    TREE_EACH (const struct stream_node, node, &stream->nodes) {
        rdb_write_length(writer, RAW_ID_SIZE);
        write_raw_id(writer, node->base);
        write_pack(writer, node->pack);
    }
    rdb_write_length(writer, stream->length);
    write_id(writer, stream->last_id);
    write_id(writer, stream->first_id);
    write_id(writer, stream->max_deleted_id);
    rdb_write_length(writer, stream->entries_added);
    write_groups(writer, stream);
}

bool stream_is_disputed(const struct stream *stream)
{
    TREE_EACH (const struct stream_node, node, &stream->nodes)
        if (listpack_count_disputed(node->pack) > 0)
            return true;
    return false;
}

void stream_encode_without_entries(struct rdb_writer *writer, const struct stream *stream)
{
    rdb_write_length(writer, 0);     /* nodes */
    rdb_write_length(writer, 0);     /* entries */
    write_id(writer, STREAM_ID_MIN); /* the last */
    write_id(writer, STREAM_ID_MIN); /* the first */
    write_id(writer, STREAM_ID_MIN); /* the last deleted */
    /* No group may have read more than this. */
    rdb_write_length(writer, stream->entries_added);
    write_groups(writer, stream);
}

/* Reading */

struct source {
    struct decoder *decoder;
    struct rdb_reader *reader;
    enum rdb_type type;
    struct buffer *space;
    struct stream *stream;
};

static struct stream_id read_id(struct rdb_reader *reader)
{
    uint64_t ms = rdb_read_length(reader);
    return (struct stream_id){ms, rdb_read_length(reader)};
}

static struct stream_id read_raw_id(struct rdb_reader *reader)
{
    uint64_t ms = rdb_read_big_endian(reader, WORD_SIZE);
    return (struct stream_id){ms, rdb_read_big_endian(reader, WORD_SIZE)};
}

/* Never negative, so that its distance from now cannot overflow. */
static int64_t read_time(struct rdb_reader *reader)
{
    int64_t time = rdb_read_signed(reader, WORD_SIZE);
    return time > 0 ? time : 0;
}

static struct bytes keep(const struct source *source, struct bytes string)
{
    return decoder_may_keep(source->decoder, string.length, 0) ? string : bytes_of("");
}

static struct bytes read_string(const struct source *source)
{
    return keep(source, rdb_read_string(source->reader, source->space));
}

/* Reads a count, and then that many parts. */
static void read_each(const struct source *source, void (*read)(const struct source *, void *),
                      void *owner)
{
    for (size_t left = rdb_read_count(source->reader);
         left > 0 && decoder_may_keep(source->decoder, 0, 1); left--)
        read(source, owner);
}

static void read_node(const struct source *source, void *stream)
{
    struct rdb_reader base = {.input = rdb_read_string(source->reader, source->space)};
    struct stream_id id = read_raw_id(&base);
    struct bytes pack = keep(source, rdb_read_listpack(source->reader, source->space));
    if (base.input.length != RAW_ID_SIZE ||
        (decoder_builds(source->decoder) && !stream_load_node(stream, id, pack)))
        rdb_fail(source->reader, "a stream's node is malformed or out of order");
}

static void read_pending(const struct source *source, void *group)
{
    struct stream_id id = read_raw_id(source->reader);
    int64_t delivered_at = read_time(source->reader);
    uint64_t delivery_count = rdb_read_length(source->reader);
    if (!decoder_builds(source->decoder))
        return;
    struct stream_pending *pending = stream_pending_create(source->stream, group, id);
    if (!pending) {
        rdb_fail(source->reader, "a group's pending entry repeats");
        return;
    }
    pending->delivered_at = delivered_at;
    pending->delivery_count = delivery_count;
}

static void read_assignments(const struct source *source, size_t count, struct stream_group *group,
                             struct stream_consumer *consumer)
{
    struct rdb_reader *reader = source->reader;
    for (; count > 0 && !reader->failed; count--) {
        struct stream_id id = read_raw_id(reader);
        if (!decoder_builds(source->decoder))
            continue;
        struct stream_pending *pending = tree_find(&group->pending, &id);
        if (pending && !pending->consumer)
            stream_pending_assign(pending, consumer);
        else
            rdb_fail(reader, "a consumer's pending entry is not its group's, or is another's");
    }
}

static void read_consumer(const struct source *source, void *owner)
{
    struct stream_group *group = owner;
    struct rdb_reader *reader = source->reader;
    struct bytes name = read_string(source);
    int64_t seen_at = read_time(reader);
    int64_t active_at = source->type >= RDB_STREAM_3 ? rdb_read_signed(reader, WORD_SIZE) : 0;
    struct stream_consumer *consumer = NULL;
    if (decoder_builds(source->decoder) &&
        !(consumer = stream_consumer_create(source->stream, group, name, seen_at)))
        rdb_fail(reader, "a group's consumer repeats");
    if (consumer && source->type >= RDB_STREAM_3)
        consumer->active_at = active_at < 0 ? STREAM_NEVER_ACTIVE : active_at;
    read_assignments(source, rdb_read_count(reader), group, consumer);
}

/* Here every pending entry has a consumer, so these go to the one whose name is empty. */
static void read_unassigned(const struct source *source, struct stream_group *group)
{
    size_t count = rdb_read_count(source->reader);
    if (count == 0)
        return;
    struct bytes name = bytes_of("");
    struct stream_consumer *nobody = tree_find(&group->consumers, &name);
    read_assignments(source, count, group,
                     nobody ? nobody : stream_consumer_create(source->stream, group, name, 0));
}

static void read_group(const struct source *source, void *stream)
{
    struct rdb_reader *reader = source->reader;
    struct bytes name = read_string(source);
    struct stream_id last_id = read_id(reader);
    int64_t entries_read =
        source->type == RDB_STREAM_1 ? STREAM_COUNT_UNKNOWN : (int64_t)rdb_read_length(reader);
    struct stream_group *group = stream_group_create(stream, name, last_id, entries_read);
    if (!group || entries_read < STREAM_COUNT_UNKNOWN)
        rdb_fail(reader, "a stream's group repeats, or has read a negative count");
    read_each(source, read_pending, group);
    read_each(source, read_consumer, group);
    if (source->type >= RDB_STREAM_5)
        read_unassigned(source, group);
}

static void skip_token(const struct source *source, void *unused)
{
    (void)unused;
    rdb_read_string(source->reader, source->space);
    read_id(source->reader);
}

static void skip_producer(const struct source *source, void *unused)
{
    rdb_read_string(source->reader, source->space);
    read_each(source, skip_token, unused);
}

/* They serve only XADD's options for idempotence, which this server does not have. */
static void skip_producers(const struct source *source)
{
    rdb_skip_lengths(source->reader, 2);
    read_each(source, skip_producer, NULL);
    rdb_skip_lengths(source->reader, 2);
}

struct stream *stream_decode(struct decoder *decoder, enum rdb_type type)
{
    struct rdb_reader *reader = &decoder->reader;
    struct stream *stream = stream_create();
    const struct source source = {decoder, reader, type, decoder->spaces, stream};
    read_each(&source, read_node, stream);
    if (rdb_read_length(reader) != stream->length && decoder_builds(decoder))
        rdb_fail(reader, "a stream's length is not that of its entries");
    stream->last_id = read_id(reader);
    stream->entries_added = stream->length;
    if (type != RDB_STREAM_1) {
        read_id(reader); /* the first, which the entries tell */
        stream->max_deleted_id = read_id(reader);
        stream->entries_added = rdb_read_length(reader);
    }
    read_each(&source, read_group, stream);
    if (type >= RDB_STREAM_4)
        skip_producers(&source);
    if (decoder_builds(decoder) && !stream_finish_loading(stream))
        rdb_fail(reader, "a stream's IDs, counts and pending entries do not fit together");

    if (decoder_builds(decoder) && type == RDB_STREAM_1)
        TREE_EACH (struct stream_group, group, &stream->groups)
            group->entries_read = stream_entries_up_to(stream, group->last_id);
    return stream;
}
