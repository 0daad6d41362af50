/*
 * ARC (Megiddo and Modha, FAST 2003). The trial queue is its T1 and the main queue its T2; their
 * ghosts are B1 and B2. A key that returns argues for more room for the queue that evicted it.
 */
#include <math.h>

#include "policies/list.h"
#include "policies/registry.h"
#include "policies/stamp.h"

/* One hit ends a trial. Rather than wait for the lock, it leaves a mark for victim() to find. */
static enum policy_followup trial_hit(struct queue *queue, struct policy_node *node,
                                      uint64_t fingerprint, struct policy_thread *thread)
{
    (void)queue, (void)fingerprint, (void)thread;
    node_change_state(node, STAMP_MARK);
    return POLICY_PROMOTE_IF_FREE;
}

static const struct policy_rule trial_rule = {.layout = &list_layout, .hit = trial_hit};

static unsigned recall(struct policy *policy, uint64_t fingerprint)
{
    double b1 = (double)policy->trial_ghosts.count, b2 = (double)policy->main_ghosts.count;
    double target = policy->trial_target;
    if (ghosts_take(&policy->trial_ghosts, fingerprint)) {
        policy->trial_target = fmin(target + fmax(b2 / b1, 1), (double)policy->capacity);
        return PLACE_TRIAL;
    }
    if (ghosts_take(&policy->main_ghosts, fingerprint)) {
        policy->trial_target = fmax(target - fmax(b1 / b2, 1), 0);
        return PLACE_MAIN;
    }
    return NODE_NOWHERE;
}

static bool trial_must_give(const struct policy *policy, unsigned ghost)
{
    double count = (double)policy->trial.count, target = policy->trial_target;
    return !policy->main.count ||
           (count > 0 && (count > target || (count == target && ghost == PLACE_MAIN)));
}

static struct policy_node *victim(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread)
{
    /* Under a byte limit the capacity may have fallen since the target was set. */
    if (policy->trial_target > (double)policy->capacity)
        policy->trial_target = (double)policy->capacity;

    for (int step = 0; trial_must_give(policy, ghost); step++) {
        struct policy_node *node = policy->trial.oldest;
        if (!(node_state(node) & STAMP_MARK) || step == QUEUE_SEARCH_LIMIT)
            return node;
        frame_graduate(policy, node, thread);
        policy->trial.passed_over++;
    }
    return queue_victim(&policy->main, thread);
}

static size_t room_left(size_t room, size_t used)
{
    return room > used ? room - used : 0;
}

/* T1 and B1 together stay within the capacity, and all four within twice that. */
static void trim_ghosts(struct policy *policy)
{
    ghosts_trim(&policy->trial_ghosts, room_left(policy->capacity, policy->trial.count));
    size_t others = policy->trial.count + policy->trial_ghosts.count + policy->main.count;
    ghosts_trim(&policy->main_ghosts, room_left(2 * policy->capacity, others));
}

const struct policy_frame arc_frame = {
    .name = "arc",
    .main_rule = &lru_rule,
    .trial_rule = &trial_rule,
    .takes_rules = true,
    .recall = recall,
    .victim = victim,
    .remembers_main = true,
    .trim_ghosts = trim_ghosts,
};
