/* One queue, and the rule decides everything. */
#include "policies/registry.h"

static struct policy_node *victim(struct policy *policy, unsigned ghost,
                                  struct policy_thread *thread)
{
    (void)ghost;
    return queue_victim(&policy->main, thread);
}

const struct policy_frame single_frame = {.victim = victim};
