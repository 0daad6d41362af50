/* Promotes on a hit if over ratio x capacity insertions have passed since the node last moved. */
#include "policies/list.h"
#include "policies/registry.h"
#include "policies/stamp.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)fingerprint, (void)thread;
    return stamp_is_due(queue, node_state(node)) ? POLICY_PROMOTE : POLICY_DONE;
}

static void promote(struct queue *queue, struct policy_node *node, uint64_t fingerprint)
{
    if (!stamp_is_due(queue, node_state(node)))
        return; /* another thread got here first */
    node_set_state(node, stamp_now(queue, NULL));
    list_promote(queue, node, fingerprint);
}

const struct policy_rule delay_lru_rule = {
    .name = "delay-lru",
    .parameter = {"delay ratio", .usual = 0.2, .most = 1},
    .layout = &list_layout,
    .fits_frames = true,
    .admit = stamp_now,
    .hit = hit,
    .promote = promote,
};
