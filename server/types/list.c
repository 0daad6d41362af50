#include "server/types/list.h"

#include "server/base/memory.h"
#include "server/types/list_node.h"

struct position {
    struct list_node *node;
    size_t index; /* within the node */
    size_t at;
};

static struct position locate(const struct list *list, size_t index)
{
    struct list_node *node;
    if (index <= list->count / 2) {
        for (node = list->head; index >= listpack_count(node->pack); node = node->next)
            index -= listpack_count(node->pack);
    } else {
        size_t from_back = list->count - index;
        for (node = list->tail; from_back > listpack_count(node->pack); node = node->previous)
            from_back -= listpack_count(node->pack);
        index = listpack_count(node->pack) - from_back;
    }
    return (struct position){node, index, listpack_seek(node->pack, index)};
}

struct list *list_create(void)
{
    return object_create(&list_type);
}

static bool has_room(const struct list_node *node, struct listpack_value value)
{
    return node && list_node_may_hold(listpack_count(node->pack) + 1,
                                      listpack_size(node->pack) + listpack_entry_size(value));
}

static struct list_node *insert_at(struct list *list, struct list_node *node, size_t at,
                                   struct listpack_value value)
{
    return list_node_edit(list, node, &(struct listpack_edit){at, at, 0, &value, 1});
}

/* Either neighbour may be NULL. Returns the node that took the value. */
static struct list_node *insert_between(struct list *list, struct list_node *previous,
                                        struct list_node *next, struct listpack_value value)
{
    if (has_room(previous, value))
        return insert_at(list, previous, listpack_end(previous->pack), value);
    if (!has_room(next, value))
        next = list_node_create(list, previous);
    return insert_at(list, next, LISTPACK_FIRST, value);
}

void list_push(struct list *list, enum list_end end, struct bytes value)
{
    if (end == LIST_HEAD_END)
        insert_between(list, NULL, list->head, listpack_value_of(value));
    else
        insert_between(list, list->tail, NULL, listpack_value_of(value));
}

void list_insert(struct list *list, size_t index, struct bytes value)
{
    if (index == list->count) {
        list_push(list, LIST_TAIL_END, value);
        return;
    }
    struct listpack_value packed = listpack_value_of(value);
    struct position position = locate(list, index);
    struct list_node *node = position.node;
    if (has_room(node, packed)) {
        insert_at(list, node, position.at, packed);
    } else if (position.index == 0) {
        insert_between(list, node->previous, node, packed);
    } else {
        node = list_node_split(list, node, position.at);
        node = list_node_merge(list, insert_between(list, node, node->next, packed));
        if (node->next)
            list_node_merge(list, node->next);
    }
}

void list_set(struct list *list, size_t index, struct bytes value)
{
    struct listpack_value packed = listpack_value_of(value);
    struct position position = locate(list, index);
    const uint8_t *pack = position.node->pack;
    struct listpack_edit edit = {position.at, listpack_forward(pack, position.at, 1), 1, &packed,
                                 1};
    if (list_node_may_hold(listpack_count(pack), listpack_size_after(pack, &edit))) {
        list_node_edit(list, position.node, &edit);
    } else {
        list_remove_range(list, (struct range){index, 1});
        list_insert(list, index, value);
    }
}

struct bytes list_get(const struct list *list, size_t index, char space[INTEGER_TEXT_SIZE])
{
    struct position position = locate(list, index);
    return listpack_text(listpack_get(position.node->pack, position.at), space);
}

void list_rotate(struct list *list, enum list_end from)
{
    if (list->count < 2)
        return;
    char space[INTEGER_TEXT_SIZE];
    size_t index = from == LIST_HEAD_END ? 0 : list->count - 1;
    struct bytes value = list_get(list, index, space);
    char *copy = memory_duplicate(value);
    list_remove_range(list, (struct range){index, 1});
    list_push(list, from == LIST_HEAD_END ? LIST_TAIL_END : LIST_HEAD_END,
              (struct bytes){copy, value.length});
    memory_free(copy);
}

void list_remove_range(struct list *list, struct range range)
{
    if (!range.count)
        return;
    struct position position = locate(list, range.first);
    while (range.count) {
        struct list_node *node = position.node, *next = node->next;
        size_t rest = listpack_count(node->pack) - position.index;
        struct listpack_edit cut = {
            .from = position.at, .to = listpack_end(node->pack), .removed = rest};
        if (range.count < rest) {
            cut.removed = range.count;
            cut.to = listpack_forward(node->pack, position.at, range.count);
        }
        if (cut.removed == listpack_count(node->pack))
            list_node_destroy(list, node);
        else
            list_node_edit(list, node, &cut);
        range.count -= cut.removed;
        position = (struct position){next, 0, LISTPACK_FIRST};
    }
}

void list_trim(struct list *list, struct range kept)
{
    size_t end = kept.first + kept.count;
    list_remove_range(list, (struct range){end, list->count - end});
    list_remove_range(list, (struct range){0, kept.first});
}

/* `wanted` is listpack_value_of(text). A listpack from a file may hold an integer as a string. */
static bool matches(struct listpack_value value, struct bytes text, struct listpack_value wanted)
{
    return value.string.data ? bytes_equal(value.string, text)
                             : !wanted.string.data && value.integer == wanted.integer;
}

/* Counts `*limit` down. Returns the node, which may have moved or become empty. */
static struct list_node *remove_from_node(struct list *list, struct list_node *node,
                                          struct bytes value, size_t *limit, bool reverse)
{
    struct listpack_value wanted = listpack_value_of(value);
    size_t at = reverse ? listpack_end(node->pack) : LISTPACK_FIRST;
    for (size_t left = listpack_count(node->pack); left && *limit; left--) {
        if (reverse)
            at = listpack_backward(node->pack, at, 1);
        size_t next = at;
        if (matches(listpack_read(node->pack, &next), value, wanted)) {
            node = list_node_edit(list, node,
                                  &(struct listpack_edit){.from = at, .to = next, .removed = 1});
            --*limit;
        } else if (!reverse) {
            at = next;
        }
    }
    return node;
}

size_t list_remove_equal(struct list *list, struct bytes value, size_t limit, enum list_end from)
{
    bool reverse = from == LIST_TAIL_END;
    size_t before = list->count, visited = 0;
    for (struct list_node *node = reverse ? list->tail : list->head, *next; node && limit;
         node = next) {
        next = reverse ? node->previous : node->next;
        node = remove_from_node(list, node, value, &limit, reverse);
        if (listpack_count(node->pack))
            visited++;
        else
            list_node_destroy(list, node);
    }

    struct list_node *node = list->count == before ? NULL : reverse ? list->tail : list->head;
    for (; node && visited; visited--) {
        node = list_node_merge(list, node);
        node = reverse ? node->previous : node->next;
    }
    return before - list->count;
}

/* The iterator rests between two entries: `at` is the offset of the later one. */
struct list_iterator list_iterate(const struct list *list, struct range range, bool reverse)
{
    struct list_iterator iterator = {.left = range.count, .reverse = reverse};
    if (!range.count)
        return iterator;
    size_t start = reverse ? range.first + range.count - 1 : range.first;
    struct position position = locate(list, start);
    iterator.node = position.node;
    iterator.at = listpack_forward(position.node->pack, position.at, reverse);
    iterator.index = reverse ? start + 1 : start - 1;
    return iterator;
}

static inline struct listpack_value advance(struct list_iterator *iterator)
{
    iterator->left--;
    if (iterator->reverse) {
        if (iterator->at == LISTPACK_FIRST) {
            iterator->node = iterator->node->previous;
            iterator->at = listpack_end(iterator->node->pack);
        }
        iterator->index--;
        iterator->at = listpack_backward(iterator->node->pack, iterator->at, 1);
        return listpack_get(iterator->node->pack, iterator->at);
    }
    if (iterator->at == listpack_end(iterator->node->pack)) {
        iterator->node = iterator->node->next;
        iterator->at = LISTPACK_FIRST;
    }
    iterator->index++;
    return listpack_read(iterator->node->pack, &iterator->at);
}

bool list_next(struct list_iterator *iterator, struct bytes *value)
{
    if (!iterator->left)
        return false;
    *value = listpack_text(advance(iterator), iterator->space);
    return true;
}

bool list_find_next(struct list_iterator *iterator, struct bytes value)
{
    struct listpack_value wanted = listpack_value_of(value);
    while (iterator->left) {
        if (matches(advance(iterator), value, wanted))
            return true;
    }
    return false;
}

size_t list_listpack_count(const struct list *list)
{
    size_t count = 0;
    for (const struct list_node *node = list->head; node; node = node->next)
        count++;
    return count;
}

bool list_next_listpack(const struct list *list, const struct list_node **position,
                        struct bytes *pack)
{
    *position = *position ? (*position)->next : list->head;
    if (*position)
        *pack = listpack_bytes((*position)->pack);
    return *position;
}

void list_append_listpack(struct list *list, const uint8_t *pack)
{
    /* Redis fills its nodes a few bytes further than we do, and those are best kept whole. */
    size_t count = listpack_count(pack);
    if (count && list_node_may_hold(count, listpack_size(pack) / 2)) {
        list_node_copy(list, list->tail, pack);
        return;
    }
    char space[INTEGER_TEXT_SIZE];
    for (size_t at = LISTPACK_FIRST; at < listpack_end(pack);)
        list_push(list, LIST_TAIL_END, listpack_text(listpack_read(pack, &at), space));
}

static const char *encoding(const struct object *object)
{
    (void)object;
    return "quicklist";
}

static struct object *copy(const struct object *object)
{
    struct list *list = list_create();
    for (const struct list_node *node = ((const struct list *)object)->head; node;
         node = node->next)
        list_node_copy(list, list->tail, node->pack);
    return &list->object;
}

static void destroy(struct object *object)
{
    for (struct list_node *node = ((struct list *)object)->head, *next; node; node = next) {
        next = node->next;
        memory_free(node);
    }
    memory_free(object);
}

const struct object_type list_type = {
    .name = "list",
    .encoding = encoding,
    .copy = copy,
    .destroy = destroy,
    .defrag = list_nodes_defrag,
    .size = sizeof(struct list),
};
