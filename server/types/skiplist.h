/*
 * The order of a large sorted set: by score, then by member. Each node is the payload of its
 * member's dict entry, so the list allocates nothing. A zeroed skiplist is empty.
 */
#pragma once

#include "server/types/dict.h"

enum {
    SKIPLIST_MAX_HEIGHT = 16 /* enough for 4^16 nodes */
};

struct skiplist_link {
    struct skiplist_node *next;
    size_t span; /* how many ranks it moves on; meaningless when there is no next */
};

struct skiplist_node {
    double score;
    struct skiplist_node *previous;
    struct skiplist_link links[];
};

struct skiplist {
    size_t height;
    struct skiplist_link head[SKIPLIST_MAX_HEIGHT];
};

/* A place between two elements, told by which elements lie before it. */
struct zset_place {
    bool by_score, by_member; /* with both, the member breaks a tie */
    double score;
    struct bytes member;
    bool after; /* whether an equal element lies before it */
};

static inline bool zset_place_follows(const struct zset_place *place, double score,
                                      struct bytes member)
{
    if (place->by_score && score != place->score)
        return score < place->score;
    int order = place->by_member ? bytes_compare(member, place->member) : 0;
    return order ? order < 0 : place->after;
}

/* The place just before the element with this score and member. */
static inline struct zset_place zset_place_of(double score, struct bytes member)
{
    return (struct zset_place){
        .by_score = true, .by_member = true, .score = score, .member = member};
}

static inline struct bytes skiplist_member(const struct skiplist_node *node)
{
    return dict_key(dict_entry_of(node));
}

/* The payload size for a new node. It is random, and sets the node's height. */
size_t skiplist_node_size(void);

void skiplist_insert(struct skiplist *list, struct skiplist_node *node, double score);
void skiplist_unlink(struct skiplist *list, struct skiplist_node *node);
void skiplist_rescore(struct skiplist *list, struct skiplist_node *node, double score);
/* Unlinks `count` nodes from a rank on, and returns the first. `links[0]` leads to the others. */
struct skiplist_node *skiplist_unlink_range(struct skiplist *list, size_t rank, size_t count);

/* Moves the node, and so its entry in `dict`, to a new address. */
void skiplist_move(struct skiplist *list, struct skiplist_node *node, struct dict *dict);

size_t skiplist_count_before(const struct skiplist *list, const struct zset_place *place);
/* Ranks begin at 0, and this one must exist. */
const struct skiplist_node *skiplist_at(const struct skiplist *list, size_t rank);
