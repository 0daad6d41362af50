#include "policies/list.h"

#include "policies/prefetch.h"

/* Enough for a batch of victims, and for the nodes that are passed over among them. */
enum {
    SCOUT_LEAD = 64
};

static struct policy_node *unpack(uint32_t low, unsigned high)
{
    return (struct policy_node *)(((uintptr_t)high << 32 | low) << NODE_ALIGNMENT_BITS);
}

static uint64_t pack(const struct policy_node *node)
{
    return (uintptr_t)node >> NODE_ALIGNMENT_BITS;
}

static struct policy_node *older_of(const struct policy_node *node)
{
    return unpack(node->older_low, node->older_high);
}

struct policy_node *list_newer(const struct policy_node *node)
{
    unsigned bits = atomic_load_explicit(&node->newer_high_and_place, memory_order_relaxed);
    return unpack(node->newer_low, bits & NODE_HIGH_MASK);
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

static bool append(struct queue *queue, struct policy_node *node)
{
    insert_before(queue, NULL, node);
    return true;
}

void list_add_behind_hand(struct queue *queue, struct policy_node *node)
{
    insert_before(queue, queue->hand, node);
}

struct policy_node *list_front(const struct queue *queue)
{
    return queue->hand ? queue->hand : queue->oldest;
}

/* The front is leaving this node for the next. */
static void leave_front(struct queue *queue, const struct policy_node *node)
{
    queue->scout_lead -= queue->scout_lead > 0;
    if (queue->scout == node)
        queue->scout = NULL;
}

void list_advance_hand(struct queue *queue)
{
    const struct policy_node *node = list_front(queue);
    leave_front(queue, node);
    queue->hand = list_newer(node);
}

void list_remove(struct queue *queue, struct policy_node *node)
{
    struct policy_node *newer = list_newer(node);
    if (node == list_front(queue))
        leave_front(queue, node);
    else if (queue->scout == node)
        queue->scout = newer;
    if (queue->hand == node)
        queue->hand = newer;
    join(queue, older_of(node), newer);
}

void list_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh)
{
    if (queue->hand == stale)
        queue->hand = fresh;
    if (queue->scout == stale)
        queue->scout = fresh;
    join(queue, older_of(stale), fresh);
    join(queue, fresh, list_newer(stale));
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
    return node == queue->newest ? queue->oldest : list_newer(node);
}

void list_scout(struct queue *queue)
{
    if (!queue->scout) {
        queue->scout = list_front(queue);
        queue->scout_lead = 0;
    }
    if (!queue->scout || queue->scout_lead >= SCOUT_LEAD)
        return;
    queue->scout = next_around(queue, queue->scout);
    queue->scout_lead++;
    /* A host keeps the key after the node, and it may reach into the next line. */
    prefetch_for_writing(queue->scout);
    prefetch_for_writing((const char *)queue->scout + 56);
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
