#include "server/types/skiplist.h"

#include "server/base/random.h"

/* For each level, the last link that starts before some place, and how many nodes lead up to it. */
struct path {
    struct skiplist_link *links[SKIPLIST_MAX_HEIGHT];
    size_t passed[SKIPLIST_MAX_HEIGHT];
    struct skiplist_node *previous;
};

size_t skiplist_node_size(void)
{
    /* Each further level takes two more zero bits: a chance of one in four. */
    uint64_t bits = random_next() | (uint64_t)1 << 2 * (SKIPLIST_MAX_HEIGHT - 1);
    size_t height = 1 + (size_t)__builtin_ctzl(bits) / 2;
    return sizeof(struct skiplist_node) + height * sizeof(struct skiplist_link);
}

static size_t height_of(const struct skiplist_node *node)
{
    return (dict_entry_of(node)->payload_size - sizeof *node) / sizeof *node->links;
}

static inline bool is_before(const struct skiplist_node *node, const struct zset_place *place)
{
    return zset_place_follows(place, node->score, skiplist_member(node));
}

/* Finds the place, or if that is NULL, the point just before `rank`. It only reads the list. */
static inline __attribute__((always_inline)) void
descend(const struct skiplist *list, const struct zset_place *place, size_t rank, struct path *path)
{
    struct skiplist_link *links = (struct skiplist_link *)list->head;
    size_t passed = 0, level = list->height;
    path->previous = NULL;
    do {
        level -= level > 0;
        for (struct skiplist_node *next; (next = links[level].next); links = next->links) {
            /* Either this node or the next on the level below is read next: fetch both at once. */
            if (level)
                __builtin_prefetch(links[level - 1].next);
            if (place ? !is_before(next, place) : passed + links[level].span > rank)
                break;
            passed += links[level].span;
            path->previous = next;
        }
        path->links[level] = &links[level];
        path->passed[level] = passed;
    } while (level);
}

static void find_place(const struct skiplist *list, const struct zset_place *place,
                       struct path *path)
{
    descend(list, place, 0, path);
}

static void find_rank(const struct skiplist *list, size_t rank, struct path *path)
{
    descend(list, NULL, rank, path);
}

void skiplist_insert(struct skiplist *list, struct skiplist_node *node, double score)
{
    size_t height = height_of(node);
    if (list->height < height)
        list->height = height;
    struct zset_place place = zset_place_of(score, skiplist_member(node));
    struct path path;
    find_place(list, &place, &path);

    for (size_t level = 0; level < list->height; level++) {
        struct skiplist_link *link = path.links[level];
        if (level < height) {
            size_t gap = path.passed[0] - path.passed[level];
            node->links[level] = (struct skiplist_link){link->next, link->span - gap};
            *link = (struct skiplist_link){node, gap};
        }
        link->span++;
    }
    node->score = score;
    node->previous = path.previous;
    if (node->links[0].next)
        node->links[0].next->previous = node;
}

/* Unlinks the node that follows the path. The path then leads to the one after it. */
static void unlink_next(struct skiplist *list, const struct path *path, struct skiplist_node *node)
{
    for (size_t level = 0; level < list->height; level++) {
        struct skiplist_link *link = path->links[level];
        if (link->next == node) {
            link->next = node->links[level].next;
            link->span += node->links[level].span;
        }
        link->span--;
    }
    if (node->links[0].next)
        node->links[0].next->previous = node->previous;
    while (list->height && !list->head[list->height - 1].next)
        list->height--;
}

void skiplist_unlink(struct skiplist *list, struct skiplist_node *node)
{
    struct zset_place place = zset_place_of(node->score, skiplist_member(node));
    struct path path;
    find_place(list, &place, &path);
    unlink_next(list, &path, node);
}

void skiplist_rescore(struct skiplist *list, struct skiplist_node *node, double score)
{
    struct zset_place place = zset_place_of(score, skiplist_member(node));
    const struct skiplist_node *previous = node->previous, *next = node->links[0].next;
    if ((!previous || is_before(previous, &place)) && (!next || !is_before(next, &place))) {
        node->score = score;
        return;
    }
    skiplist_unlink(list, node);
    skiplist_insert(list, node, score);
}

struct skiplist_node *skiplist_unlink_range(struct skiplist *list, size_t rank, size_t count)
{
    struct path path;
    find_rank(list, rank, &path);
    struct skiplist_node *first = path.links[0]->next;
    for (struct skiplist_node *node = first; node && count; node = node->links[0].next, count--)
        unlink_next(list, &path, node);
    return first;
}

void skiplist_move(struct skiplist *list, struct skiplist_node *node, struct dict *dict)
{
    /* Three nodes in four have only the lowest level, and need no search. */
    size_t height = height_of(node);
    struct path path;
    if (height == 1) {
        path.links[0] = node->previous ? node->previous->links : list->head;
    } else {
        struct zset_place place = zset_place_of(node->score, skiplist_member(node));
        find_place(list, &place, &path);
    }
    node = dict_payload(dict_move(dict, dict_entry_of(node)));
    for (size_t level = 0; level < height; level++)
        path.links[level]->next = node;
    if (node->links[0].next)
        node->links[0].next->previous = node;
}

size_t skiplist_count_before(const struct skiplist *list, const struct zset_place *place)
{
    struct path path;
    find_place(list, place, &path);
    return path.passed[0];
}

const struct skiplist_node *skiplist_at(const struct skiplist *list, size_t rank)
{
    struct path path;
    find_rank(list, rank, &path);
    return path.links[0]->next;
}
