/*
 * Age-guided eviction. As FIFO-reinsertion, but a node goes round again only if its last hit was
 * under factor x capacity / miss ratio requests ago.
 */
#include "policies/list.h"
#include "policies/registry.h"
#include "policies/timer.h"

static bool earns_round(struct queue *queue, struct policy_node *node,
                        const struct policy_thread *thread)
{
    return stamp_take_mark(node) &&
           (double)timer_age(queue, node, thread) < timer_lifetime(queue, thread) * queue->value;
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return list_reinsert_while(queue, thread, earns_round);
}

const struct policy_rule age_rule = {
    .name = "age",
    .parameter = {"factor", .usual = 0.5, .most = 1e30},
    .layout = &list_layout,
    .credit_bits = STAMP_MARK,
    TIMED_BY_REQUESTS,
    .victim = victim,
};
