/* Whether the advisor runs, and which policies it compares. */
#pragma once

#include "policies/policy.h"

enum {
    MAX_ADVISOR_POLICIES = 16
};

extern _Atomic bool advisor_is_enabled;

struct advisor_policies {
    size_t count;
    struct policy_spec specs[MAX_ADVISOR_POLICIES];
};

struct advisor_policies settings_advisor_policies(void);
