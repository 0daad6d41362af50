/* What the stream commands share: reading IDs, finding streams and groups, replying with entries.
 */
#pragma once

#include "server/commands/core/call.h"
#include "server/types/stream_group.h"

#define ERROR_STREAM_ID "ERR Invalid stream ID specified as stream command argument"

/* A key, and as much as was found under it. */
struct stream_target {
    struct key key;
    struct item *item;
    struct stream *stream;
    struct stream_group *group;
};

/* Reads "ms-sequence", or "ms" alone with the given sequence. */
bool stream_parse_id(struct bytes text, uint64_t sequence, struct stream_id *id);

/* Each of those below replies with an error when it returns false. */

bool arg_stream_id(const struct call *call, size_t index, struct stream_id *id);
/* Checks that the arguments from `first` on are all IDs, so that a command does all or nothing. */
bool args_are_stream_ids(const struct call *call, size_t first);
/* This also takes "-" and "+"... */
bool arg_stream_position(const struct call *call, size_t index, struct stream_id *id);
/* ...and these an ID after "(" too, which leaves it out. */
bool arg_stream_start(const struct call *call, size_t index, struct stream_id *id);
bool arg_stream_end(const struct call *call, size_t index, struct stream_id *id);

/* An absent key is no failure. */
bool stream_target_find(const struct call *call, size_t index, enum access access,
                        struct stream_target *target);
/* For the arguments "key group". Both must exist. */
bool stream_target_find_group(const struct call *call, struct stream_target *target);
/* For the arguments "subcommand key group", once the key was found. */
bool stream_target_require_group(const struct call *call, struct stream_target *target);

void stream_target_create(struct stream_target *target);
/* Finds or creates the consumer, and notes that it was seen. */
struct stream_consumer *stream_target_consumer(const struct call *call,
                                               const struct stream_target *target,
                                               struct bytes name);
/* After a change to groups or IDs and not to entries. `event` may be NULL. */
void stream_target_annotated(const struct call *call, const struct stream_target *target,
                             const char *event);

/* Milliseconds, and never below zero. */
int64_t stream_idle_since(int64_t time);

void reply_stream_id(struct reply *reply, struct stream_id id);
void reply_stream_entry(struct reply *reply, struct stream_entry *entry);
void reply_stream_range(struct reply *reply, const struct stream *stream, struct stream_range range,
                        bool reverse, size_t limit);
