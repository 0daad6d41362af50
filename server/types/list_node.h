/* The chain of listpacks that a list is made of. These functions keep `list->count` true. */
#pragma once

#include "protocol/listpack.h"
#include "server/types/list_layout.h"

struct list_node {
    struct list_node *previous, *next;
    uint8_t pack[];
};

/* Whether one node may have this many elements in a listpack of this size. */
bool list_node_may_hold(size_t count, size_t size);

/* Links in a node after `previous`, or at the head if that is NULL. It is empty, or a copy. */
struct list_node *list_node_create(struct list *list, struct list_node *previous);
void list_node_copy(struct list *list, struct list_node *previous, const uint8_t *pack);
void list_node_destroy(struct list *list, struct list_node *node);

/* These return the node, which may have moved. */
struct list_node *list_node_edit(struct list *list, struct list_node *node,
                                 const struct listpack_edit *edit);
/* Moves the entries from offset `at` on into a new node after this one. */
struct list_node *list_node_split(struct list *list, struct list_node *node, size_t at);
/* Takes in the neighbours' elements if they fit, which keeps nodes full after removals. */
struct list_node *list_node_merge(struct list *list, struct list_node *node);

/* The list's `defrag` method. */
uint64_t list_nodes_defrag(struct object *object, uint64_t cursor, struct defrag *defrag);
