/* The stream, group and consumer that a command names. */
#pragma once

#include "server/engine/call.h"
#include "server/types/stream.h"

/* A key, and as much as was found under it. */
struct stream_target {
    struct key key;
    struct item *item;
    struct stream *stream;
    struct stream_group *group;
};

/* These three reply with an error when they return false. */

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

/* These tell replicas how things now stand: how far the group has read, and who has an entry. */
void stream_target_propagate_progress(const struct stream_target *target);
void stream_target_propagate_claim(const struct stream_target *target,
                                   const struct stream_pending *pending);

/* Milliseconds, and never below zero. */
int64_t stream_idle_since(int64_t time);
