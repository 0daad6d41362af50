/* Evicts any node, each as likely as the next. */
#include "policies/array.h"
#include "policies/policy.h"
#include "policies/registry.h"

static const struct policy_rule random_rule = {
    .name = "random",
    .layout = &array_layout,
    .victim = array_sample,
};

struct policy_spec policy_spec_random(void)
{
    return (struct policy_spec){&single_frame, &random_rule, 0};
}
