/* The layout of most rules: a doubly linked list, from the oldest node to the newest. */
#pragma once

#include "policies/queue.h"

extern const struct queue_layout list_layout;

struct policy_node *list_newer(const struct policy_node *node);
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
    }
    return queue->oldest;
}
