/*
 * S3-FIFO (Yang et al., SOSP 2023). New keys pass through a FIFO of a tenth of the capacity. Those
 * with enough hits by its end go on to the main queue, and the rest leave ghosts.
 *
 * s3-fifo asks for two hits. s3-fifo+d-fr asks for one that comes after a delay, in both queues.
 */
#include "policies/registry.h"
#include "policies/stamp.h"

enum {
    COUNTER_BITS = 2,
    HITS_TO_GRADUATE = 2
};

static size_t main_capacity(size_t capacity)
{
    return capacity - capacity / 10;
}

static bool passed_trial(const struct policy *policy, const struct policy_node *node)
{
    uint32_t state = node_state(node);
    return policy->trial.rule == &d_fr_rule ? state & STAMP_MARK : state >= HITS_TO_GRADUATE;
}

static struct policy_node *victim(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread)
{
    (void)ghost;
    if (policy->main.count <= policy->main.capacity) {
        for (int step = 0; policy->trial.count; step++) {
            struct policy_node *node = policy->trial.oldest;
            if (!passed_trial(policy, node))
                return node;
            if (step == QUEUE_SEARCH_LIMIT)
                break;
            frame_graduate(policy, node, thread);
            policy->trial.passed_over++;
        }
    }
    return queue_victim(&policy->main, thread);
}

static void trim_ghosts(struct policy *policy)
{
    ghosts_trim(&policy->trial_ghosts, policy->main.capacity);
}

const struct policy_frame s3_fifo_frame = {
    .name = "s3-fifo",
    .main_rule = &fifo_reinsertion_rule,
    .main_value = COUNTER_BITS,
    .trial_rule = &fifo_reinsertion_rule,
    .trial_value = COUNTER_BITS,
    .main_capacity = main_capacity,
    .recall = frame_recall_trial,
    .victim = victim,
    .trim_ghosts = trim_ghosts,
};

const struct policy_frame s3_fifo_d_fr_frame = {
    .name = "s3-fifo+d-fr",
    .main_rule = &d_fr_rule,
    .trial_rule = &d_fr_rule,
    .trial_value = 0.02,
    .main_capacity = main_capacity,
    .recall = frame_recall_trial,
    .victim = victim,
    .trim_ghosts = trim_ghosts,
};
