/*
 * Delayed FIFO-reinsertion. A hit marks a node only if over ratio x capacity ticks have passed
 * since its insertion or last mark. The oldest node spends its mark to go round again, which is a
 * tick.
 */
#include "policies/list.h"
#include "policies/registry.h"
#include "policies/stamp.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)fingerprint;
    uint32_t state = node_state(node);
    if (!(state & STAMP_MARK) && stamp_is_due(queue, state))
        node_set_state(node, stamp_now(queue, thread) | STAMP_MARK);
    return POLICY_DONE;
}

static bool earns_round(struct queue *queue, struct policy_node *node,
                        const struct policy_thread *thread)
{
    (void)thread;
    if (!stamp_take_mark(node))
        return false;
    queue_tick(queue);
    return true;
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return list_reinsert_while(queue, thread, earns_round);
}

const struct policy_rule d_fr_rule = {
    .name = "d-fr",
    .parameter = {"delay ratio", .usual = 0.05, .most = 1},
    .layout = &list_layout,
    .credit_bits = STAMP_MARK,
    .fits_frames = true,
    .admit = stamp_now,
    .hit = hit,
    .victim = victim,
};
