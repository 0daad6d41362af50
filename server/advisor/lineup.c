#include "server/advisor/lineup.h"

#include <string.h>

bool lineup_same_policy(const struct policy_spec *a, const struct policy_spec *b)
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
static unsigned enter(struct lineup *lineup, struct policy_spec spec)
{
    for (unsigned shadow = SIZED_SHADOWS; shadow < lineup->count; shadow++)
        if (lineup_same_policy(&lineup->specs[shadow], &spec))
            return shadow;
    lineup->specs[lineup->count] = spec;
    return lineup->count++;
}

struct lineup lineup_for(const struct store_options *store)
{
    struct lineup lineup = {.store = *store};
    while (lineup.count < SIZED_SHADOWS)
        lineup.specs[lineup.count++] = store_policy_for(store);
    enter(&lineup, spec_named("fifo"));
    enter(&lineup, spec_named("lru"));
    struct advisor_policies listed = settings_advisor_policies();
    for (size_t i = 0; i < listed.count; i++)
        lineup.is_listed[enter(&lineup, listed.specs[i])] = true;
    return lineup;
}

bool lineup_compares_the_same(const struct lineup *a, const struct lineup *b)
{
    for (unsigned shadow = SIZED_SHADOWS; shadow < MAX_SHADOWS; shadow++)
        if (!lineup_same_policy(&a->specs[shadow], &b->specs[shadow]))
            return false;
    return true;
}

bool lineup_has_the_same_limits(const struct lineup *a, const struct lineup *b)
{
    return a->store.maxmemory == b->store.maxmemory && a->store.maxkeys == b->store.maxkeys;
}

bool lineup_runs_the_same(const struct lineup *a, const struct lineup *b)
{
    return lineup_has_the_same_limits(a, b) &&
           a->store.maxmemory_policy == b->store.maxmemory_policy &&
           lineup_same_policy(&a->specs[SHADOW_RUNNING], &b->specs[SHADOW_RUNNING]);
}

void lineup_name(const struct lineup *lineup, unsigned shadow, char name[POLICY_NAME_SIZE])
{
    policy_spec_format(&lineup->specs[shadow], name);
    char *colon = strchr(name, ':');
    if (!colon)
        return;
    *colon = '\0';
    struct policy_spec usual = spec_named(name);
    if (!lineup_same_policy(&usual, &lineup->specs[shadow]))
        *colon = ':';
}
