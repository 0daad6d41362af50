/* Never promotes. */
#include "policies/list.h"
#include "policies/registry.h"

const struct policy_rule fifo_rule = {
    .name = "fifo",
    .layout = &list_layout,
};
