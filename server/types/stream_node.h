/*
 * A run of a stream's entries in one listpack, laid out as in RDB files:
 *
 *     live count, deleted count, n, field 1 ... field n, 0, entry...
 *     entry = flags, ms - base, sequence - base, body, how many elements came before this one
 *     body  = value 1 ... value n, if it has the node's fields; or m, field 1, value 1 ... value m
 *
 * A deleted entry is only flagged, and goes when its node does.
 */
#pragma once

#include "protocol/listpack.h"
#include "server/store/object.h"
#include "server/types/stream_id.h"
#include "server/types/tree.h"

struct stream_node {
    struct tree_node order;
    struct stream_id base; /* no live entry is below it */
    uint8_t *pack;
};

/* A place in a node. It lasts until the node changes. */
struct stream_entry {
    struct stream_id id;
    size_t field_count;
    bool is_deleted;

    const struct stream_node *node;
    size_t at, end; /* of the entry */
    size_t next_value;
    size_t next_shared_field; /* 0 if it has fields of its own */
    char field_space[INTEGER_TEXT_SIZE], value_space[INTEGER_TEXT_SIZE];
};

/* Gives the next field and value, `field_count` times. They last until the next call. */
void stream_entry_read(struct stream_entry *entry, struct bytes *field, struct bytes *value);

/* These also meet deleted entries. A node is never empty; a step fails at its edge. */
void stream_node_edge(const struct stream_node *node, bool is_last, struct stream_entry *entry);
bool stream_node_step(struct stream_entry *entry, bool reverse);

size_t stream_node_live_count(const struct stream_node *node);
size_t stream_node_total_count(const struct stream_node *node);

/* `pairs` holds fields and values in turn. A new node takes the fields, and must get the entry. */
uint8_t *stream_node_create_pack(struct object *owner, const struct bytes *pairs,
                                 size_t pair_count);
void stream_node_append(struct object *owner, struct stream_node *node, struct stream_id id,
                        const struct bytes *pairs, size_t pair_count);
/* Deletes the first `count` live entries from the one at offset `at` on. */
void stream_node_delete(struct object *owner, struct stream_node *node, size_t at, size_t count);

/* Checks the layout and the counts of bytes that are not trusted, though not the order of IDs. */
bool stream_node_validate(struct bytes pack);
