#include "bench/sim/contender.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

static const struct offline_policy *const offline_policies[] = {
    &belady, &belady_random, &belady_random_lru, &offline_fr, NULL,
};

static struct contender online(struct policy_spec spec)
{
    struct contender contender = {.spec = spec};
    policy_spec_format(&spec, contender.name);
    return contender;
}

static struct contender offline(const struct offline_policy *policy, double value)
{
    struct contender contender = {.offline = policy, .spec.value = value};
    snprintf(contender.name, sizeof contender.name, "%s", policy->name);
    parameter_append(&policy->parameter, value, contender.name);
    return contender;
}

struct contender contender_parse(const char *text)
{
    char error[POLICY_ERROR_SIZE];
    for (size_t i = 0; offline_policies[i]; i++) {
        const struct offline_policy *policy = offline_policies[i];
        if (!bytes_is((struct bytes){text, strcspn(text, ":")}, policy->name))
            continue;
        double value = policy->parameter.usual;
        if (!parameter_parse(&policy->parameter, text, &value, error))
            errx(EXIT_FAILURE, "%s", error);
        return offline(policy, value);
    }
    struct policy_spec spec;
    if (!policy_spec_parse(text, &spec, error))
        errx(EXIT_FAILURE, "%s%s", error,
             strstr(error, "choices") ? "; and here also belady, belady-random, belady-random-lru, "
                                        "offline-fr and all"
                                      : "");
    return online(spec);
}

bool contender_at(size_t index, struct contender *contender)
{
    struct policy_spec spec;
    size_t count = 0;
    for (; policy_spec_at(count, &spec); count++) {
        if (count == index) {
            *contender = online(spec);
            return true;
        }
    }
    for (const struct offline_policy *const *policy = offline_policies; *policy; policy++) {
        if (count++ == index) {
            *contender = offline(*policy, (*policy)->parameter.usual);
            return true;
        }
    }
    return false;
}

bool contender_reads_future(const struct contender *contender)
{
    return contender->offline && !contender->offline->value_is_passes;
}

uint64_t contender_passes(const struct contender *contender)
{
    bool repeats = contender->offline && contender->offline->value_is_passes;
    return repeats ? (uint64_t)contender->spec.value : 1;
}

struct outcome contender_replay(const struct contender *contender, const struct trace *trace,
                                struct capacity capacity)
{
    if (contender->offline)
        return contender->offline->replay(trace, capacity, contender->spec.value);
    struct cache cache;
    cache_start(&cache, &contender->spec, trace, capacity);
    for (struct block block = {0}; trace_next_block(trace, &block);)
        cache_play_block(&cache, &block);
    return cache_finish(&cache);
}
