/* Promotes on every hit. */
#include "policies/list.h"
#include "policies/registry.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)node, (void)fingerprint, (void)thread;
    return POLICY_PROMOTE;
}

const struct policy_rule lru_rule = {
    .name = "lru",
    .layout = &list_layout,
    .fits_frames = true,
    .hit = hit,
    .promote = list_promote,
};
