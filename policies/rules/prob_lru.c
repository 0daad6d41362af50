/* Promotes a hit with a given probability. */
#include "policies/chance.h"
#include "policies/list.h"
#include "policies/registry.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)node, (void)fingerprint;
    return chance_fraction(&thread->random) < queue->value ? POLICY_PROMOTE : POLICY_DONE;
}

const struct policy_rule prob_lru_rule = {
    .name = "prob-lru",
    .parameter = {"probability", .usual = 0.5, .most = 1},
    .layout = &list_layout,
    .fits_frames = true,
    .hit = hit,
    .promote = list_promote,
};
