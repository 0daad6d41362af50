/*
 * The stream: entries in order of ID, in nodes within stream-node-max-*, and its consumer groups
 * (stream_group.h). Unlike the other collections, it keeps its key when it is empty.
 *
 * To save one, walk `nodes` and `groups` with TREE_EACH. To load one, call stream_load_node() for
 * each node, set the IDs and `entries_added`, load the groups, and ask stream_finish_loading().
 */
#pragma once

#include "server/types/stream_group.h"

enum {
    STREAM_MAX_ENTRY_BYTES = 1 << 30
};

extern const struct object_type stream_type;

struct stream *stream_create(void);

/* The ID must be above `last_id`. `pairs` holds fields and values in turn. */
void stream_append(struct stream *stream, struct stream_id id, const struct bytes *pairs,
                   size_t pair_count);
/* Returns whether the entry was there. */
bool stream_delete(struct stream *stream, struct stream_id id);

/* Entries go from the front while there are over `max_length`, or they are below `min_id`. */
struct stream_trim {
    uint64_t max_length;
    struct stream_id min_id;
    bool whole_nodes_only;
    uint64_t limit; /* on the entries removed; 0 for none */
};

/* Returns how many it removed. */
uint64_t stream_trim(struct stream *stream, const struct stream_trim *trim);

/* Both ends are included. */
struct stream_range {
    struct stream_id first, last;
};

#define STREAM_WHOLE ((struct stream_range){STREAM_ID_MIN, STREAM_ID_MAX})

struct stream_iterator {
    struct stream_entry entry;
    struct stream_range range;
    bool reverse;
    const struct stream_node *next_node;
};

/* The stream's entries must not change meanwhile. */
struct stream_iterator stream_iterate(const struct stream *stream, struct stream_range range,
                                      bool reverse);
/* Moves `iterator->entry` on. It must not be called again once it has returned false. */
bool stream_next(struct stream_iterator *iterator);

bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry);
/* The ID of the last entry that is still there, or 0-0. */
struct stream_id stream_top_id(const struct stream *stream);

/*
 * Appends a copy of a node that is not trusted, and adds its entries to `length`. Returns false if
 * it is malformed or out of order.
 */
bool stream_load_node(struct stream *stream, struct stream_id base, struct bytes pack);
/* Sets `first_id`. Returns false if what was loaded does not fit together. */
bool stream_finish_loading(struct stream *stream);
