#include "policies/frame.h"

void frame_graduate(struct policy *policy, struct policy_node *node, struct policy_thread *thread)
{
    /*
     * Not queue_remove(): the node must look resident throughout, to threads without the lock.
     * The insertion cannot fail, since every rule that fits a frame keeps a list.
     */
    policy->trial.rule->layout->remove(&policy->trial, node);
    policy->trial.count--;
    queue_insert(&policy->main, node, thread);
}

unsigned frame_recall_trial(struct policy *policy, uint64_t fingerprint)
{
    return ghosts_take(&policy->trial_ghosts, fingerprint) ? PLACE_TRIAL : NODE_NOWHERE;
}
