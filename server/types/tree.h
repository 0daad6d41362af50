/*
 * An ordered set of nodes that the caller embeds and allocates: a treap. A search takes logarithmic
 * time, and a step or a removal constant time, as expected values. To move a node, remove it
 * and insert it again.
 */
#pragma once

#include <stddef.h>

struct tree_node {
    struct tree_node *parent, *children[2];
};

struct tree {
    int (*compare)(const void *key, const void *node);
    struct tree_node *root;
    size_t count;
    void *bookmark; /* for a walk in slices: if that node is removed, it passes to the next */
};

/* The node comes first in its owner's struct, so these take and give the owner. NULL is none. */

void *tree_find(const struct tree *tree, const void *key);
void *tree_at_or_after(const struct tree *tree, const void *key);
void *tree_at_or_before(const struct tree *tree, const void *key);
void *tree_first(const struct tree *tree);
void *tree_last(const struct tree *tree);
void *tree_next(const void *node);
void *tree_previous(const void *node);

/* No node may have the key yet. */
void tree_insert(struct tree *tree, const void *key, void *node);
void tree_remove(struct tree *tree, void *node);

// NOLINTBEGIN(bugprone-macro-parentheses): it declares a variable
#define TREE_EACH(type, node, tree) \
    for (type *node = tree_first(tree); node; node = tree_next(node))
// NOLINTEND(bugprone-macro-parentheses)
