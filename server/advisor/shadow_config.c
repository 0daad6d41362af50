#include "server/advisor/shadow_config.h"

#include <string.h>

bool is_same_policy(const struct policy_spec *a, const struct policy_spec *b)
{
    return a->frame == b->frame && a->rule == b->rule && a->value == b->value;
}

static struct policy_spec spec_named(const char *name)
{
    struct policy_spec spec = {0};
    char error[POLICY_ERROR_SIZE];
    policy_spec_parse(name, &spec, error);
    return spec;
}

/* Returns the policy's shadow, which it may have had already. */
static unsigned enter(struct shadow_config *config, struct policy_spec spec)
{
    for (unsigned shadow = SIZED_SHADOWS; shadow < config->count; shadow++)
        if (is_same_policy(&config->specs[shadow], &spec))
            return shadow;
    config->specs[config->count] = spec;
    return config->count++;
}

struct shadow_config shadow_config_for(const struct store_options *store)
{
    struct shadow_config config = {.store = *store};
    while (config.count < SIZED_SHADOWS)
        config.specs[config.count++] = store_policy_for(store);
    enter(&config, spec_named("fifo"));
    enter(&config, spec_named("lru"));
    struct advisor_policies listed = settings_advisor_policies();
    for (size_t i = 0; i < listed.count; i++)
        config.is_listed[enter(&config, listed.specs[i])] = true;
    return config;
}

bool shadow_config_compares_the_same(const struct shadow_config *a, const struct shadow_config *b)
{
    for (unsigned shadow = SIZED_SHADOWS; shadow < MAX_SHADOWS; shadow++)
        if (!is_same_policy(&a->specs[shadow], &b->specs[shadow]))
            return false;
    return true;
}

bool shadow_config_has_the_same_limits(const struct shadow_config *a, const struct shadow_config *b)
{
    return a->store.maxmemory == b->store.maxmemory && a->store.maxkeys == b->store.maxkeys;
}

bool shadow_config_runs_the_same(const struct shadow_config *a, const struct shadow_config *b)
{
    return shadow_config_has_the_same_limits(a, b) &&
           a->store.maxmemory_policy == b->store.maxmemory_policy &&
           a->store.ignores_size == b->store.ignores_size &&
           is_same_policy(&a->specs[SHADOW_RUNNING], &b->specs[SHADOW_RUNNING]);
}

void shadow_name(const struct shadow_config *config, unsigned shadow, char name[POLICY_NAME_SIZE])
{
    policy_spec_format(&config->specs[shadow], name);
    char *colon = strchr(name, ':');
    if (!colon)
        return;
    *colon = '\0';
    struct policy_spec usual = spec_named(name);
    if (!is_same_policy(&usual, &config->specs[shadow]))
        *colon = ':';
}
