/* A stream's IDs and entries, as replies. */
#pragma once

#include "protocol/reply.h"
#include "server/types/stream.h"

void reply_stream_id(struct reply *reply, struct stream_id id);
void reply_stream_entry(struct reply *reply, struct stream_entry *entry);
void reply_stream_range(struct reply *reply, const struct stream *stream, struct stream_range range,
                        bool reverse, size_t limit);
