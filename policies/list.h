/* The layout of most rules: a doubly linked list, from the oldest node to the newest. */
#pragma once

#include "policies/queue.h"

extern const struct queue_layout list_layout;

/* The parts of the layout, for one that builds on it. */
void list_remove(struct queue *queue, struct policy_node *node);
void list_replace(struct queue *queue, struct policy_node *stale, struct policy_node *fresh);
bool list_put_back(struct queue *queue, struct policy_node *node);
struct policy_node *list_front(const struct queue *queue);
void list_walk(const struct queue *queue, node_visitor *visit, void *context);

/* The hand goes from older to newer and round again. The list must not be empty. */
void list_advance_hand(struct queue *queue);
/* Puts the node where the hand will reach it last. */
void list_add_behind_hand(struct queue *queue, struct policy_node *node);

/* Moves a node to the newest end, and counts that. It fits a rule's `promote`. */
void list_promote(struct queue *queue, struct policy_node *node, uint64_t fingerprint);

/* Finds a victim by promoting the oldest node for as long as it earns another round. */
static inline struct policy_node *list_reinsert_while(
    struct queue *queue, struct policy_thread *thread,
    bool (*earns_round)(struct queue *, struct policy_node *, const struct policy_thread *))
{
    for (int step = 0; step < QUEUE_SEARCH_LIMIT; step++) {
        if (!earns_round(queue, queue->oldest, thread))
            break;
        list_promote(queue, queue->oldest, 0);
        queue->passed_over++;
    }
    return queue->oldest;
}
