#include "policies/array.h"

#include "policies/chance.h"

enum {
    SAMPLES_AT_ONCE = 16
};

bool array_add(struct queue *queue, struct policy_node *node)
{
    if (queue->count == UINT32_MAX || !deque_push(&queue->array, sizeof(struct policy_node *)))
        return false;
    array_put(queue, queue->count, node);
    node_set_place(node, queue->address);
    return true;
}

void array_remove(struct queue *queue, struct policy_node *node)
{
    array_put(queue, array_index(node), array_at(queue, queue->count - 1));
    deque_pop_back(&queue->array, sizeof(struct policy_node *));
}

void array_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh)
{
    array_put(queue, array_index(stale), fresh);
    node_set_place(fresh, queue->address);
}

void array_walk(const struct queue *queue, node_visitor *visit, void *context)
{
    for (size_t index = 0; index < queue->count; index++)
        visit(context, array_at(queue, index));
}

static struct policy_node *last(const struct queue *queue)
{
    return queue->count ? array_at(queue, queue->count - 1) : NULL;
}

struct policy_node *array_sample(struct queue *queue, struct policy_thread *thread)
{
    return array_at(queue, chance_below(&thread->random, (uint32_t)queue->count));
}

struct policy_node *array_coldest_sample(struct queue *queue, struct policy_thread *thread,
                                         node_coldness *coldness)
{
    struct policy_node *coldest = NULL, *samples[SAMPLES_AT_ONCE];
    uint64_t record = 0;
    for (int left = (int)queue->value; left > 0; left -= SAMPLES_AT_ONCE) {
        /* Drawing a group before reading it lets its cache misses overlap. */
        int count = left < SAMPLES_AT_ONCE ? left : SAMPLES_AT_ONCE;
        for (int i = 0; i < count; i++) {
            samples[i] = array_sample(queue, thread);
            __builtin_prefetch(samples[i]);
        }
        for (int i = 0; i < count; i++) {
            uint64_t score = coldness(queue, samples[i], thread);
            coldest = score >= record ? samples[i] : coldest;
            record = score >= record ? score : record;
        }
    }
    queue->passed_over += (uint64_t)queue->value - 1;
    return coldest;
}

const struct queue_layout array_layout = {
    .add = array_add,
    .remove = array_remove,
    .replace = array_replace,
    .put_back = array_add,
    .front = last,
    .walk = array_walk,
};
