/* A stream's consumer groups: how far each has read, and what its consumers have yet to confirm. */
#pragma once

#include "server/base/macros.h"
#include "server/types/stream_layout.h"

#define STREAM_COUNT_UNKNOWN INT64_C(-1)
#define STREAM_NEVER_ACTIVE INT64_C(-1)

/* Groups and consumers both begin with this. */
struct stream_name {
    struct tree_node order;
    struct bytes text;
};

struct stream_group {
    struct stream_name name;
    struct stream_id last_id; /* delivered */
    int64_t entries_read;     /* up to that one since the stream began, or STREAM_COUNT_UNKNOWN */
    struct tree pending;      /* of struct stream_pending, by ID */
    struct tree consumers;    /* by name */
};

struct stream_consumer {
    struct stream_name name;
    int64_t seen_at;     /* Unix milliseconds */
    int64_t active_at;   /* when an entry last became pending for it, or STREAM_NEVER_ACTIVE */
    struct tree pending; /* by ID; pass its nodes to stream_pending_of_consumer() */
};

/* An entry that was delivered and not acknowledged. It may since have left the stream. */
struct stream_pending {
    struct tree_node in_group, in_consumer;
    struct stream_id id;
    struct stream_consumer *consumer;
    int64_t delivered_at; /* Unix milliseconds */
    uint64_t delivery_count;
};

static inline struct stream_pending *stream_pending_of_consumer(const struct tree_node *node)
{
    return CONTAINER_OF(node, struct stream_pending, in_consumer);
}

/* To find a group or consumer, give tree_find() a struct bytes; for a pending entry, an ID. */

/* Each of these three returns NULL if there is one already. */
struct stream_group *stream_group_create(struct stream *stream, struct bytes name,
                                         struct stream_id last_id, int64_t entries_read);
struct stream_consumer *stream_consumer_create(struct stream *stream, struct stream_group *group,
                                               struct bytes name, int64_t seen_at);
/* It starts zeroed, and must then be given to a consumer. */
struct stream_pending *stream_pending_create(struct stream *stream, struct stream_group *group,
                                             struct stream_id id);
void stream_pending_assign(struct stream_pending *pending, struct stream_consumer *consumer);

/* Each takes along what belongs to it. */
void stream_group_destroy(struct stream *stream, struct stream_group *group);
void stream_consumer_destroy(struct stream *stream, struct stream_group *group,
                             struct stream_consumer *consumer);
void stream_pending_destroy(struct stream *stream, struct stream_group *group,
                            struct stream_pending *pending);

/* Notes that the group has been given its next entry. */
void stream_group_advance(const struct stream *stream, struct stream_group *group,
                          struct stream_id id);
/* How many entries the group has yet to read. Returns false if deletions hide that. */
bool stream_group_lag(const struct stream *stream, const struct stream_group *group, int64_t *lag);
/* How many entries were ever added up to this ID, or STREAM_COUNT_UNKNOWN. */
int64_t stream_entries_up_to(const struct stream *stream, struct stream_id id);

/* For stream.c. */
void stream_groups_init(struct stream *stream);
void stream_groups_copy(struct stream *stream, const struct stream *source);
/* Whether every pending entry has a consumer. */
bool stream_groups_are_whole(const struct stream *stream);
