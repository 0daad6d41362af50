/* The layout of rules that sample: an array in no order, in which each node knows its index. */
#pragma once

#include "policies/queue.h"

extern const struct queue_layout array_layout;

static inline struct policy_node **array_slot(const struct queue *queue, size_t index)
{
    return deque_at(&queue->array, index, sizeof(struct policy_node *));
}

static inline struct policy_node *array_at(const struct queue *queue, size_t index)
{
    return *array_slot(queue, index);
}

static inline size_t array_index(const struct policy_node *node)
{
    return node->older_low;
}

static inline void array_put(struct queue *queue, size_t index, struct policy_node *node)
{
    *array_slot(queue, index) = node;
    node->older_low = (uint32_t)index;
}

/* The parts of the layout, for one that keeps the array in an order. */
bool array_add(struct queue *queue, struct policy_node *node);
/* The last node fills the gap. */
void array_remove(struct queue *queue, struct policy_node *node);
void array_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh);
void array_walk(const struct queue *queue, node_visitor *visit, void *context);

typedef uint64_t node_coldness(const struct queue *queue, const struct policy_node *node,
                               const struct policy_thread *thread);

/* The coldest of as many uniform samples as the queue's value says. */
struct policy_node *array_coldest_sample(struct queue *queue, struct policy_thread *thread,
                                         node_coldness *coldness);
struct policy_node *array_sample(struct queue *queue, struct policy_thread *thread);
