#include "server/commands/streams/replies.h"

void reply_stream_id(struct reply *reply, struct stream_id id)
{
    reply_bulk(reply, STREAM_ID_WORD(id));
}

void reply_stream_entry(struct reply *reply, struct stream_entry *entry)
{
    reply_array(reply, 2);
    reply_stream_id(reply, entry->id);
    reply_array(reply, 2 * entry->field_count);
    for (size_t i = 0; i < entry->field_count; i++) {
        struct bytes field, value;
        stream_entry_read(entry, &field, &value);
        reply_bulk(reply, field);
        reply_bulk(reply, value);
    }
}

void reply_stream_range(struct reply *reply, const struct stream *stream, struct stream_range range,
                        bool reverse, size_t limit)
{
    size_t mark = reply_mark(reply), count = 0;
    struct stream_iterator iterator = stream_iterate(stream, range, reverse);
    for (; count < limit && stream_next(&iterator); count++)
        reply_stream_entry(reply, &iterator.entry);
    reply_header_at(reply, mark, reply_array, count);
}
