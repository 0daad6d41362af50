#include "server/types/stream_defrag.h"

#include "server/store/defrag.h"
#include "server/types/stream_group.h"

/* Each pending entry points to its consumer. One with more stays, and is little beside them. */
enum {
    MOST_PENDING_TO_REDIRECT = 128
};

/* The cursor is a stage, and the trees' bookmarks hold the place within it. */
enum stage {
    STAGE_START_OR_END,
    STAGE_NODES,
    STAGE_NEXT_GROUP,
    STAGE_IN_GROUP
};

static void move_node(void *nodes, void *block, size_t size)
{
    tree_remove(nodes, block);
    struct stream_node *node = defrag_move(block, size);
    tree_insert(nodes, &node->base, node);
}

static void move_pending(void *group_pending, void *block, size_t size)
{
    struct stream_pending *pending = block;
    struct tree *consumer_pending = &pending->consumer->pending;
    tree_remove(group_pending, pending);
    tree_remove(consumer_pending, &pending->in_consumer);
    pending = defrag_move(pending, size);
    tree_insert(group_pending, &pending->id, pending);
    tree_insert(consumer_pending, &pending->id, &pending->in_consumer);
}

/* The text of a name ends its block. */
static void *move_named(struct tree *tree, void *block, size_t size)
{
    tree_remove(tree, block);
    struct stream_name *name = defrag_move(block, size);
    name->text.data = (char *)name + size - name->text.length;
    tree_insert(tree, &name->text, name);
    return name;
}

static void move_consumer(void *consumers, void *block, size_t size)
{
    if (((struct stream_consumer *)block)->pending.count > MOST_PENDING_TO_REDIRECT)
        return;
    struct stream_consumer *consumer = move_named(consumers, block, size);
    TREE_EACH (struct tree_node, node, &consumer->pending)
        stream_pending_of_consumer(node)->consumer = consumer;
}

static void move_group(void *groups, void *block, size_t size)
{
    move_named(groups, block, size);
}

static void rewind_tree(struct tree *tree)
{
    tree->bookmark = tree_first(tree);
}

/* Returns the node at the bookmark, which moves on; or NULL. */
static void *take_next(struct tree *tree)
{
    void *node = tree->bookmark;
    if (node)
        tree->bookmark = tree_next(node);
    return node;
}

/* These two offer one thing, or none, and return the stage that follows. */

static enum stage step_in_nodes(struct stream *stream, struct defrag *defrag)
{
    struct stream_node *node = take_next(&stream->nodes);
    if (!node) {
        rewind_tree(&stream->groups);
        return STAGE_NEXT_GROUP;
    }
    defrag_offer_pointer(defrag, &node->pack, listpack_size(node->pack));
    defrag_offer(defrag, node, sizeof *node, move_node, &stream->nodes);
    return STAGE_NODES;
}

static enum stage step_in_groups(struct stream *stream, enum stage stage, struct defrag *defrag)
{
    struct stream_group *group = stream->groups.bookmark;
    if (!group)
        return STAGE_START_OR_END;
    if (stage == STAGE_NEXT_GROUP) {
        rewind_tree(&group->pending);
        rewind_tree(&group->consumers);
        return STAGE_IN_GROUP;
    }

    struct stream_pending *pending = take_next(&group->pending);
    if (pending) {
        defrag_offer(defrag, pending, sizeof *pending, move_pending, &group->pending);
        return STAGE_IN_GROUP;
    }
    struct stream_name *name = take_next(&group->consumers);
    if (name) {
        defrag_offer(defrag, name, sizeof(struct stream_consumer) + name->text.length,
                     move_consumer, &group->consumers);
        return STAGE_IN_GROUP;
    }
    name = take_next(&stream->groups);
    defrag_offer(defrag, name, sizeof *group + name->text.length, move_group, &stream->groups);
    return STAGE_NEXT_GROUP;
}

uint64_t stream_defrag(struct object *object, uint64_t cursor, struct defrag *defrag)
{
    struct stream *stream = (struct stream *)object;
    if (cursor == STAGE_START_OR_END) {
        rewind_tree(&stream->nodes);
        cursor = STAGE_NODES;
    }
    while (cursor != STAGE_START_OR_END && defrag_has_room(defrag))
        cursor = cursor == STAGE_NODES ? step_in_nodes(stream, defrag)
                                       : step_in_groups(stream, (enum stage)cursor, defrag);
    return cursor;
}
