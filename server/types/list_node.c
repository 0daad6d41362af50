#include "server/types/list_node.h"

#include "server/base/macros.h"
#include "server/config/settings.h"
#include "server/store/defrag.h"
#include "server/types/packed.h"

enum {
    PREFIX = sizeof(struct list_node),
    SMALLEST_SIZE_LIMIT = 4096, /* for a setting of -1; each step down doubles it */
    LOWEST_SETTING = -5,
    SIZE_LIMIT_WHEN_COUNTING = 8192
};

/* The links count towards the size, so that a full node does not spill into a larger size class. */
bool list_node_may_hold(size_t count, size_t size)
{
    int64_t setting = RELAXED_LOAD(type_settings.list_max_listpack_size);
    if (count <= 1)
        return true;
    if (setting >= 0)
        return count <= (size_t)setting && PREFIX + size <= SIZE_LIMIT_WHEN_COUNTING;
    int64_t doublings = -1 - (setting < LOWEST_SETTING ? LOWEST_SETTING : setting);
    return PREFIX + size <= (size_t)SMALLEST_SIZE_LIMIT << doublings;
}

/* Points the neighbours at a node that is new or has moved. */
static struct list_node *attach(struct list *list, struct list_node *node)
{
    *(node->previous ? &node->previous->next : &list->head) = node;
    *(node->next ? &node->next->previous : &list->tail) = node;
    return node;
}

/* For a node that was at the address `old`. */
static struct list_node *follow(struct list *list, uintptr_t old, struct list_node *node)
{
    if ((uintptr_t)list->bookmark == old)
        list->bookmark = node;
    return attach(list, node);
}

static struct list_node *link_after(struct list *list, struct list_node *previous,
                                    struct list_node *node)
{
    node->previous = previous;
    node->next = previous ? previous->next : list->head;
    list->count += listpack_count(node->pack);
    return attach(list, node);
}

struct list_node *list_node_create(struct list *list, struct list_node *previous)
{
    return link_after(list, previous, packed_create(&list->object, PREFIX));
}

void list_node_copy(struct list *list, struct list_node *previous, const uint8_t *pack)
{
    link_after(list, previous, packed_copy(&list->object, PREFIX, listpack_bytes(pack)));
}

void list_node_destroy(struct list *list, struct list_node *node)
{
    *(node->previous ? &node->previous->next : &list->head) = node->next;
    *(node->next ? &node->next->previous : &list->tail) = node->previous;
    list->count -= listpack_count(node->pack);
    if (list->bookmark == node)
        list->bookmark = node->next;
    object_free(&list->object, node, PREFIX + listpack_size(node->pack));
}

struct list_node *list_node_edit(struct list *list, struct list_node *node,
                                 const struct listpack_edit *edit)
{
    list->count += edit->added - edit->removed;
    uintptr_t old = (uintptr_t)node;
    return follow(list, old, packed_edit(&list->object, node, PREFIX, edit));
}

/* Appends the `count` entries that `source` has from offset `from` on. */
static struct list_node *append_rest(struct list *list, struct list_node *node,
                                     const uint8_t *source, size_t from, size_t count)
{
    size_t size = PREFIX + listpack_size(node->pack), end = listpack_end(source);
    uintptr_t old = (uintptr_t)node;
    node = packed_resize(&list->object, node, size, size + end - from);
    listpack_append_from(node->pack, source, from, end, count);
    list->count += count;
    return follow(list, old, node);
}

struct list_node *list_node_split(struct list *list, struct list_node *node, size_t at)
{
    struct listpack_edit cut = {.from = at, .to = at};
    for (; cut.to < listpack_end(node->pack); cut.removed++)
        cut.to = listpack_forward(node->pack, cut.to, 1);
    append_rest(list, list_node_create(list, node), node->pack, at, cut.removed);
    return list_node_edit(list, node, &cut);
}

static bool fit_together(const struct list_node *a, const struct list_node *b)
{
    return list_node_may_hold(listpack_count(a->pack) + listpack_count(b->pack),
                              listpack_size(a->pack) + listpack_size(b->pack) -
                                  LISTPACK_EMPTY_SIZE);
}

static struct list_node *absorb(struct list *list, struct list_node *node, struct list_node *next)
{
    node = append_rest(list, node, next->pack, LISTPACK_FIRST, listpack_count(next->pack));
    list_node_destroy(list, next);
    return node;
}

struct list_node *list_node_merge(struct list *list, struct list_node *node)
{
    if (node->previous && fit_together(node->previous, node))
        node = absorb(list, node->previous, node);
    if (node->next && fit_together(node, node->next))
        node = absorb(list, node, node->next);
    return node;
}

static void move_node(void *list, void *node, size_t size)
{
    uintptr_t old = (uintptr_t)node;
    follow(list, old, defrag_move(node, size));
}

/* The cursor says only whether to go on from the bookmark. */
uint64_t list_nodes_defrag(struct object *object, uint64_t cursor, struct defrag *defrag)
{
    struct list *list = (struct list *)object;
    struct list_node *node = cursor ? list->bookmark : list->head;
    for (; node && defrag_has_room(defrag); node = node->next)
        defrag_offer(defrag, node, PREFIX + listpack_size(node->pack), move_node, list);
    list->bookmark = node;
    return node != NULL;
}
