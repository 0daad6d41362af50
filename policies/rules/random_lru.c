/* Keeps no order, and evicts the least recently used node of a uniform sample. */
#include "policies/array.h"
#include "policies/registry.h"
#include "policies/timer.h"

static struct policy_node *victim(struct queue *queue, struct policy_thread *thread)
{
    return array_coldest_sample(queue, thread, timer_age);
}

const struct policy_rule random_lru_rule = {
    .name = "random-lru",
    .parameter = {"sample size", .usual = 16, .least = 1, .most = 1024, .whole = true},
    .layout = &array_layout,
    TIMED_BY_REQUESTS,
    .victim = victim,
};
