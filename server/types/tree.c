#include "server/types/tree.h"

#include <stdbool.h>
#include <stdint.h>

enum {
    LEFT,
    RIGHT
};

/* Scrambling the address gives a rank that owes nothing to the key, and takes no room. */
static uint64_t rank_of(const struct tree_node *node)
{
    uint64_t bits = (uintptr_t)node * UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return bits ^ bits >> 32;
}

static bool side_of(const struct tree_node *node)
{
    return node->parent->children[RIGHT] == node;
}

/* The node with the key, or else its neighbour on that side. */
static struct tree_node *nearest(const struct tree *tree, const void *key, bool side)
{
    struct tree_node *best = NULL;
    for (struct tree_node *node = tree->root; node;) {
        int order = tree->compare(key, node);
        if (order == 0)
            return node;
        if ((order < 0) == side)
            best = node;
        node = node->children[order > 0];
    }
    return best;
}

void *tree_find(const struct tree *tree, const void *key)
{
    struct tree_node *node = nearest(tree, key, RIGHT);
    return node && tree->compare(key, node) == 0 ? node : NULL;
}

void *tree_at_or_after(const struct tree *tree, const void *key)
{
    return nearest(tree, key, RIGHT);
}

void *tree_at_or_before(const struct tree *tree, const void *key)
{
    return nearest(tree, key, LEFT);
}

static struct tree_node *outermost(struct tree_node *node, bool side)
{
    while (node && node->children[side])
        node = node->children[side];
    return node;
}

void *tree_first(const struct tree *tree)
{
    return outermost(tree->root, LEFT);
}

void *tree_last(const struct tree *tree)
{
    return outermost(tree->root, RIGHT);
}

static struct tree_node *neighbour(const struct tree_node *node, bool side)
{
    if (node->children[side])
        return outermost(node->children[side], !side);
    while (node->parent && side_of(node) == side)
        node = node->parent;
    return node->parent;
}

void *tree_next(const void *node)
{
    return neighbour(node, RIGHT);
}

void *tree_previous(const void *node)
{
    return neighbour(node, LEFT);
}

static void replace(struct tree *tree, const struct tree_node *old, struct tree_node *node)
{
    *(old->parent ? &old->parent->children[side_of(old)] : &tree->root) = node;
    if (node)
        node->parent = old->parent;
}

static void adopt(struct tree_node *parent, bool side, struct tree_node *child)
{
    parent->children[side] = child;
    if (child)
        child->parent = parent;
}

static void rotate_above(struct tree *tree, struct tree_node *parent, bool side)
{
    struct tree_node *node = parent->children[side];
    replace(tree, parent, node);
    adopt(parent, side, node->children[!side]);
    adopt(node, !side, parent);
}

void tree_insert(struct tree *tree, const void *key, void *node)
{
    struct tree_node *added = node, *parent = NULL, **place = &tree->root;
    while (*place) {
        parent = *place;
        place = &parent->children[tree->compare(key, parent) > 0];
    }
    *added = (struct tree_node){.parent = parent};
    *place = added;
    while (added->parent && rank_of(added) > rank_of(added->parent))
        rotate_above(tree, added->parent, side_of(added));
    tree->count++;
}

void tree_remove(struct tree *tree, void *node)
{
    struct tree_node *removed = node, **children = removed->children;
    if (tree->bookmark == node)
        tree->bookmark = tree_next(node);
    while (children[LEFT] && children[RIGHT])
        rotate_above(tree, removed, rank_of(children[RIGHT]) > rank_of(children[LEFT]));
    replace(tree, removed, children[LEFT] ? children[LEFT] : children[RIGHT]);
    tree->count--;
}
