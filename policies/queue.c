#include "policies/queue.h"

#include <stdlib.h>

bool queue_start(struct queue *queue, const struct policy_rule *rule, double value,
                 const struct policy_host *host, unsigned address)
{
    void *own = NULL;
    if (rule->own_size && !(own = calloc(1, rule->own_size)))
        return false;
    *queue =
        (struct queue){.rule = rule, .host = host, .value = value, .own = own, .address = address};
    if (rule->start)
        rule->start(queue);
    return true;
}

void queue_stop(struct queue *queue)
{
    if (queue->rule && queue->rule->stop)
        queue->rule->stop(queue);
    lookahead_stop(&queue->lookahead);
    deque_clear(&queue->array);
    free(queue->own);
}

void queue_set_capacity(struct queue *queue, size_t capacity)
{
    queue->capacity = capacity;
    double product = queue->value * (double)capacity;
    uint64_t window = product < UINT32_MAX ? (uint64_t)product : UINT32_MAX;
    if (window != queue_window(queue))
        atomic_store_explicit(&queue->window, window, memory_order_relaxed);
    if (queue->rule->capacity_changed)
        queue->rule->capacity_changed(queue);
}

bool queue_insert(struct queue *queue, struct policy_node *node, struct policy_thread *thread)
{
    const struct policy_rule *rule = queue->rule;
    queue_tick(queue);
    node_set_state(node, rule->admit ? rule->admit(queue, thread) : 0);
    return queue_add(queue, node);
}

bool queue_add(struct queue *queue, struct policy_node *node)
{
    if (!queue->rule->layout->add(queue, node))
        return false;
    queue->count++;
    return true;
}

void queue_detach(struct queue *queue, struct policy_node *node)
{
    queue->rule->layout->remove(queue, node);
    queue->count--;
    if (queue->lookahead.route)
        lookahead_trim(&queue->lookahead, queue->count);
}

struct policy_node *queue_victim(struct queue *queue, struct policy_thread *thread)
{
    const struct policy_rule *rule = queue->rule;
    return rule->victim ? rule->victim(queue, thread) : rule->layout->front(queue);
}
