#include "policies/frame.h"

void frame_graduate(struct policy *policy, struct policy_node *node, struct policy_thread *thread)
{
    queue_detach(&policy->trial, node);
    /* This cannot fail, since every rule that fits a frame keeps a list. */
    queue_insert(&policy->main, node, thread);
}

unsigned frame_recall_trial(struct policy *policy, uint64_t fingerprint)
{
    return ghosts_take(&policy->trial_ghosts, fingerprint) ? PLACE_TRIAL : NODE_NOWHERE;
}
