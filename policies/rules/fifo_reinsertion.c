/* CLOCK. A hit raises a capped counter. The oldest node spends one count to go round again. */
#include "policies/list.h"
#include "policies/registry.h"

static uint32_t highest_count(const struct queue *queue)
{
    return (UINT32_C(1) << (int)queue->value) - 1;
}

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)fingerprint, (void)thread;
    uint32_t count = node_state(node);
    if (count < highest_count(queue))
        node_set_state(node, count + 1);
    return POLICY_DONE;
}

static bool earns_round(struct queue *queue, struct policy_node *node,
                        const struct policy_thread *thread)
{
    (void)thread;
    /* A hit that raced with a change of policy may have left any state at all. */
    uint32_t count = node_state(node) & highest_count(queue);
    if (count > 0)
        node_set_state(node, count - 1);
    return count > 0;
}

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return list_reinsert_while(queue, thread, earns_round);
}

const struct policy_rule fifo_reinsertion_rule = {
    .name = "fifo-reinsertion",
    .alias = "clock",
    .parameter = {"counter bits", .usual = 1, .least = 1, .most = 8, .whole = true},
    .layout = &list_layout,
    .credit_bits = UINT8_MAX,
    .fits_frames = true,
    .hit = hit,
    .victim = victim,
};
