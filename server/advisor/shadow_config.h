/* Which shadows there are: the running policy at five sizes, and then the policies to compare. */
#pragma once

#include "server/config/advisor_settings.h"
#include "server/store/control.h"

enum {
    SHADOW_QUARTER,
    SHADOW_HALF,
    SHADOW_RUNNING,
    SHADOW_DOUBLE,
    SHADOW_QUADRUPLE,
    SIZED_SHADOWS,
    /* The baselines run whether they are listed or not. */
    SHADOW_FIFO = SIZED_SHADOWS,
    SHADOW_LRU,
    MAX_SHADOWS = SHADOW_LRU + 1 + MAX_ADVISOR_POLICIES
};

struct shadow_config {
    struct store_options store;
    unsigned count;
    struct policy_spec specs[MAX_SHADOWS];
    bool is_listed[MAX_SHADOWS];
};

/* As the configuration stands. */
struct shadow_config shadow_config_for(const struct store_options *store);
bool shadow_config_compares_the_same(const struct shadow_config *a, const struct shadow_config *b);
bool shadow_config_has_the_same_limits(const struct shadow_config *a,
                                       const struct shadow_config *b);
/* Whether the real cache has the same policy and limits in both. */
bool shadow_config_runs_the_same(const struct shadow_config *a, const struct shadow_config *b);
bool is_same_policy(const struct policy_spec *a, const struct policy_spec *b);
/* NAME, with :VALUE only if that is not the default. */
void shadow_name(const struct shadow_config *config, unsigned shadow, char name[POLICY_NAME_SIZE]);

/* Of the real cache's limits. */
static inline unsigned shadow_percent(unsigned shadow)
{
    return shadow < SIZED_SHADOWS ? 25U << shadow : 100;
}
