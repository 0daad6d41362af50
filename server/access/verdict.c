#include "server/access/verdict.h"

struct trial {
    const struct selector *selector;
    const struct attempt *attempt;
    size_t denied_index; /* 0 for none */
};

static unsigned rights_needed(unsigned flags)
{
    return (flags & KEY_ACCESS ? RIGHT_READ : 0U) |
           (flags & (KEY_UPDATE | KEY_INSERT | KEY_DELETE) ? RIGHT_WRITE : 0U);
}

static void try_key(void *context, size_t index, unsigned flags)
{
    struct trial *trial = context;
    if (!trial->denied_index &&
        !selector_allows_key(trial->selector, trial->attempt->argv[index], rights_needed(flags)))
        trial->denied_index = index;
}

/*
 * A key spec finds only the first STORE or STREAMS. The handler may obey a later one, or know the
 * first to be a name, so the keys after each of them must be allowed.
 */
static void try_every_keyword(struct trial *trial, const struct key_spec *spec)
{
    const struct attempt *attempt = trial->attempt;
    if (!spec->keyword || spec->start < 0)
        return;
    size_t tried = 0;
    for (size_t i = (size_t)spec->start; i + 1 < attempt->argc; i++) {
        if (!bytes_is(attempt->argv[i], spec->keyword))
            continue;
        size_t count = spec->share ? (attempt->argc - i - 1) / (size_t)spec->share : 1;
        for (size_t key = i + 1 > tried ? i + 1 : tried; key <= i + count; tried = ++key)
            try_key(trial, key, spec->flags);
    }
}

static size_t denied_key(const struct selector *selector, const struct attempt *attempt)
{
    struct trial trial = {selector, attempt, 0};
    if (selector->has_all_keys)
        return 0;
    /* Arguments that do not add up are the handler's to refuse. */
    command_each_key(attempt->command, attempt->argc, attempt->argv, try_key, &trial);
    for (size_t i = 0; i < MAX_KEY_SPECS; i++)
        try_every_keyword(&trial, &attempt->command->keys[i]);
    return trial.denied_index;
}

static size_t denied_channel(const struct selector *selector, const struct attempt *attempt)
{
    static const struct channel_use {
        const char *command;
        bool has_many, has_patterns;
    } uses[] = {
        {"publish", false, false},   {"spublish", false, false}, {"subscribe", true, false},
        {"ssubscribe", true, false}, {"psubscribe", true, true},
    };
    if (!(attempt->command->flags & CMD_PUBSUB))
        return 0;
    for (const struct channel_use *use = uses; use < uses + COUNT_OF(uses); use++) {
        if (strcmp(attempt->command->name, use->command) != 0)
            continue;
        for (size_t i = 1; i < (use->has_many ? attempt->argc : 2); i++)
            if (!selector_allows_channel(selector, attempt->argv[i], use->has_patterns))
                return i;
    }
    return 0;
}

static struct verdict verdict_of_selector(const struct selector *selector,
                                          const struct attempt *attempt)
{
    if (!selector_allows_command(selector, attempt->command, attempt->argc, attempt->argv))
        return (struct verdict){DENIED_COMMAND, 0};
    size_t index = denied_key(selector, attempt);
    if (index || (attempt->reads_any_key && !selector_reads_any_key(selector)))
        return (struct verdict){DENIED_KEY, index};
    index = denied_channel(selector, attempt);
    return (struct verdict){index ? DENIED_CHANNEL : DENIED_NOTHING, index};
}

struct verdict verdict_on(const struct rules *rules, const struct attempt *attempt)
{
    struct verdict closest = {DENIED_COMMAND, 0};
    for (size_t i = 0; i < rules->selector_count; i++) {
        struct verdict verdict = verdict_of_selector(&rules->selectors[i], attempt);
        if (verdict.denial == DENIED_NOTHING)
            return verdict;
        if (verdict.denial > closest.denial ||
            (verdict.denial == closest.denial && verdict.index > closest.index))
            closest = verdict;
    }
    return closest;
}

bool verdict_allows_channel(const struct rules *rules, struct bytes channel, bool is_pattern)
{
    for (size_t i = 0; i < rules->selector_count; i++)
        if (selector_allows_channel(&rules->selectors[i], channel, is_pattern))
            return true;
    return false;
}

struct bytes verdict_object(struct verdict verdict, const struct attempt *attempt)
{
    return verdict.denial == DENIED_COMMAND ? bytes_of(attempt->command->name)
                                            : attempt->argv[verdict.index];
}
