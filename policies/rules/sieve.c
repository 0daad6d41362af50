/*
 * SIEVE (Zhang et al., NSDI 2024). A hit marks a node. A hand goes from older to newer, clearing
 * marks, and stops at the first node that has none. Nothing moves.
 */
#include "policies/list.h"
#include "policies/registry.h"
#include "policies/stamp.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)fingerprint, (void)thread;
    node_change_state(node, STAMP_MARK);
    return POLICY_DONE;
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    (void)thread;
    for (int step = 0; step < QUEUE_SEARCH_LIMIT && stamp_take_mark(list_front(queue)); step++) {
        list_advance_hand(queue);
        queue->passed_over++;
    }
    return list_front(queue);
}

const struct policy_rule sieve_rule = {
    .name = "sieve",
    .layout = &list_layout,
    .credit_bits = STAMP_MARK,
    .hit = hit,
    .victim = victim,
};
