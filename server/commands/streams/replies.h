/* A stream's IDs and entries, as replies. */
#pragma once

#include "protocol/reply.h"
#include "server/types/stream.h"

enum {
    STREAM_ID_TEXT_SIZE = 2 * INTEGER_TEXT_SIZE
};

struct bytes stream_id_format(struct stream_id id, char text[STREAM_ID_TEXT_SIZE]);
#define STREAM_ID_WORD(id) stream_id_format((id), (char[STREAM_ID_TEXT_SIZE]){0})

void reply_stream_id(struct reply *reply, struct stream_id id);
void reply_stream_entry(struct reply *reply, struct stream_entry *entry);
void reply_stream_range(struct reply *reply, const struct stream *stream, struct stream_range range,
                        bool reverse, size_t limit);
