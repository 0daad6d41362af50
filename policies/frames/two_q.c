/*
 * 2Q (Johnson and Shasha, VLDB 1994). New keys pass through a FIFO of a quarter of the capacity,
 * where hits do not count. A key that returns while its ghost lasts enters the main queue.
 */
#include "policies/registry.h"

static size_t main_capacity(size_t capacity)
{
    return capacity - capacity / 4;
}

static struct policy_node *victim(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread)
{
    (void)ghost;
    if (policy->trial.count > policy->capacity / 4 || !policy->main.count)
        return policy->trial.oldest;
    return queue_victim(&policy->main, thread);
}

static void trim_ghosts(struct policy *policy)
{
    ghosts_trim(&policy->trial_ghosts, policy->capacity / 2);
}

const struct policy_frame two_q_frame = {
    .name = "2q",
    .main_rule = &lru_rule,
    .trial_rule = &fifo_rule,
    .takes_rules = true,
    .main_capacity = main_capacity,
    .recall = frame_recall_trial,
    .victim = victim,
    .trim_ghosts = trim_ghosts,
};
