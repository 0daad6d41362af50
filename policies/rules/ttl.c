/* Evicts the node that expires soonest. The array is a binary heap on the host's deadlines. */
#include "policies/array.h"
#include "policies/policy.h"
#include "policies/registry.h"

static int64_t deadline_at(const struct queue *queue, size_t index)
{
    return queue->host->deadline(queue->host->context, array_at(queue, index));
}

/* Moves the node at `index` up or down to where it belongs in a heap of `count`. */
static void settle(struct queue *queue, size_t index, size_t count)
{
    struct policy_node *node = array_at(queue, index);
    int64_t deadline = deadline_at(queue, index);
    for (; index > 0 && deadline_at(queue, (index - 1) / 2) > deadline; index = (index - 1) / 2)
        array_put(queue, index, array_at(queue, (index - 1) / 2));
    for (size_t child; (child = 2 * index + 1) < count; index = child) {
        child += child + 1 < count && deadline_at(queue, child + 1) < deadline_at(queue, child);
        if (deadline_at(queue, child) >= deadline)
            break;
        array_put(queue, index, array_at(queue, child));
    }
    array_put(queue, index, node);
}

static bool heap_add(struct queue *queue, struct policy_node *node)
{
    if (!array_add(queue, node))
        return false;
    settle(queue, queue->count, queue->count + 1);
    return true;
}

static void heap_remove(struct queue *queue, struct policy_node *node)
{
    size_t gap = array_index(node), remaining = queue->count - 1;
    array_remove(queue, node);
    if (gap < remaining)
        settle(queue, gap, remaining);
}

static void heap_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh)
{
    array_replace(queue, stale, fresh);
    settle(queue, array_index(fresh), queue->count);
}

static struct policy_node *heap_front(const struct queue *queue)
{
    return queue->count ? array_at(queue, 0) : NULL;
}

static const struct queue_layout heap_layout = {
    .add = heap_add,
    .remove = heap_remove,
    .replace = heap_replace,
    .put_back = heap_add,
    .front = heap_front,
    .walk = array_walk,
};

static const struct policy_rule ttl_rule = {
    .name = "ttl",
    .layout = &heap_layout,
    .by_deadline = true,
};

struct policy_spec policy_spec_ttl(void)
{
    return (struct policy_spec){&single_frame, &ttl_rule, 0};
}
