#include "policies/list.h"

static uint64_t pack(const struct policy_node *node)
{
    return (uintptr_t)node >> NODE_ALIGNMENT_BITS;
}

static struct policy_node *older_of(const struct policy_node *node)
{
    return node_unpack(node->older_low, node->older_high);
}

/* Makes two nodes neighbours. NULL stands for an end of the list. */
static inline void join(struct queue *queue, struct policy_node *older, struct policy_node *newer)
{
    if (older) {
        uint16_t bits = (uint16_t)(pack(newer) >> 32 | queue->address << NODE_PLACE_SHIFT);
        older->newer_low = (uint32_t)pack(newer);
        atomic_store_explicit(&older->newer_high_and_place, bits, memory_order_relaxed);
    } else {
        queue->oldest = newer;
    }
    if (newer) {
        newer->older_low = (uint32_t)pack(older);
        newer->older_high = (uint16_t)(pack(older) >> 32);
    } else {
        queue->newest = older;
    }
}

/* NULL stands for the end of the list. */
static void insert_before(struct queue *queue, struct policy_node *next, struct policy_node *node)
{
    join(queue, next ? older_of(next) : queue->newest, node);
    join(queue, node, next);
}

static void note_as_last(struct queue *queue, struct policy_node *node)
{
    lookahead_note(&queue->lookahead, queue->host, node, queue->count);
}

static bool append(struct queue *queue, struct policy_node *node)
{
    insert_before(queue, NULL, node);
    note_as_last(queue, node);
    return true;
}

void list_add_behind_hand(struct queue *queue, struct policy_node *node)
{
    insert_before(queue, queue->hand, node);
    note_as_last(queue, node);
}

struct policy_node *list_front(const struct queue *queue)
{
    return queue->hand ? queue->hand : queue->oldest;
}

/* The node is about to leave its place. */
static void mind_lookahead(struct queue *queue, const struct policy_node *node)
{
    struct lookahead *lookahead = &queue->lookahead;
    bool is_trigger = node == lookahead->trigger, is_front = node == list_front(queue);
    if (is_trigger && is_front)
        lookahead_prefetch(lookahead, queue->host, queue->address);
    else if (is_trigger)
        lookahead->trigger = node_newer(node);
    else if (is_front)
        lookahead_pass(lookahead);
}

void list_advance_hand(struct queue *queue)
{
    struct policy_node *node = list_front(queue);
    mind_lookahead(queue, node);
    queue->hand = node_newer(node);
    note_as_last(queue, node);
}

void list_remove(struct queue *queue, struct policy_node *node)
{
    struct policy_node *newer = node_newer(node);
    mind_lookahead(queue, node);
    if (queue->hand == node)
        queue->hand = newer;
    join(queue, older_of(node), newer);
}

void list_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh)
{
    if (queue->hand == stale)
        queue->hand = fresh;
    if (queue->lookahead.trigger == stale)
        queue->lookahead.trigger = fresh;
    join(queue, older_of(stale), fresh);
    join(queue, fresh, node_newer(stale));
}

void list_promote(struct queue *queue, struct policy_node *node, uint64_t fingerprint)
{
    (void)fingerprint;
    list_remove(queue, node);
    append(queue, node);
    queue->promotions++;
}

bool list_put_back(struct queue *queue, struct policy_node *node)
{
    insert_before(queue, list_front(queue), node);
    if (queue->hand)
        queue->hand = node;
    return true;
}

static struct policy_node *next_around(const struct queue *queue, const struct policy_node *node)
{
    return node == queue->newest ? queue->oldest : node_newer(node);
}

void list_walk(const struct queue *queue, node_visitor *visit, void *context)
{
    struct policy_node *node = list_front(queue), *next;
    for (size_t left = queue->count; left > 0; left--, node = next) {
        next = next_around(queue, node);
        visit(context, node);
    }
}

const struct queue_layout list_layout = {
    .add = append,
    .remove = list_remove,
    .replace = list_replace,
    .put_back = list_put_back,
    .front = list_front,
    .walk = list_walk,
};
