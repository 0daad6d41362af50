#include "policies/list.h"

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
        uint16_t bits = (uint16_t)(pack(newer) >> 32 | queue->place << NODE_PLACE_SHIFT);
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

static bool append(struct queue *queue, struct policy_node *node)
{
    join(queue, queue->newest, node);
    join(queue, node, NULL);
    return true;
}

static void detach(struct queue *queue, struct policy_node *node)
{
    struct policy_node *newer = list_newer(node);
    if (queue->hand == node)
        queue->hand = newer;
    join(queue, older_of(node), newer);
}

static void replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh)
{
    if (queue->hand == stale)
        queue->hand = fresh;
    join(queue, older_of(stale), fresh);
    join(queue, fresh, list_newer(stale));
}

static void move_to_newest(struct queue *queue, struct policy_node *node)
{
    detach(queue, node);
    append(queue, node);
}

void list_promote(struct queue *queue, struct policy_node *node, uint64_t fingerprint)
{
    (void)fingerprint;
    move_to_newest(queue, node);
    queue->promotions++;
}

static void spare(struct queue *queue, struct policy_node *node)
{
    if (queue->hand == node)
        queue->hand = list_newer(node);
    else
        move_to_newest(queue, node);
}

static struct policy_node *front(const struct queue *queue)
{
    return queue->hand ? queue->hand : queue->oldest;
}

static void walk(const struct queue *queue, node_visitor *visit, void *context)
{
    for (struct policy_node *node = queue->oldest, *next; node; node = next) {
        next = list_newer(node);
        visit(context, node);
    }
}

const struct queue_layout list_layout = {
    .add = append,
    .remove = detach,
    .replace = replace,
    .spare = spare,
    .front = front,
    .walk = walk,
};
