#include <pthread.h>
#include <stdio.h>

#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/config/advisor_settings.h"
#include "server/config/directive.h"

_Atomic bool advisor_is_enabled;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct advisor_policies policies;

/* Spaces or commas separate the names. */
static bool read_list(struct bytes text, struct advisor_policies *list,
                      char error[POLICY_ERROR_SIZE])
{
    char *names = memory_duplicate(text), *rest = names;
    bool valid = true;
    list->count = 0;
    for (const char *name; valid && (name = strtok_r(rest, " ,", &rest));) {
        valid = list->count < MAX_ADVISOR_POLICIES;
        if (valid)
            valid = policy_spec_parse(name, &list->specs[list->count++], error);
        else
            snprintf(error, POLICY_ERROR_SIZE, "at most %d policies can be compared",
                     MAX_ADVISOR_POLICIES);
    }
    memory_free(names);
    return valid;
}

static bool parse_list(struct value_parse *parse)
{
    struct advisor_policies list;
    char error[POLICY_ERROR_SIZE], name[POLICY_NAME_SIZE];
    if (!read_list(parse->input, &list, error))
        return value_refuse(parse, "%s", error);
    for (size_t i = 0; i < list.count; i++) {
        policy_spec_format(&list.specs[i], name);
        text_append_word(&parse->text, bytes_of(name));
    }
    return true;
}

static const struct value_type policy_list = {"policies, each NAME or NAME:VALUE",
                                              .parse = parse_list, .many_words = true};

static void publish_list(const struct value *value)
{
    char error[POLICY_ERROR_SIZE];
    pthread_mutex_lock(&lock);
    if (!read_list(value->text, &policies, error))
        log_fatal("Cannot read back advisor-policies %s: %s", value->text.data, error);
    pthread_mutex_unlock(&lock);
}

struct advisor_policies settings_advisor_policies(void)
{
    pthread_mutex_lock(&lock);
    struct advisor_policies list = policies;
    pthread_mutex_unlock(&lock);
    return list;
}

const struct directive advisor_directives[] = {
    {"advisor", "yes", BOOLEAN, STORED_IN(advisor_is_enabled),
     HELP("Whether to estimate what other policies and sizes would do.")},
    {"advisor-policies",
     "fifo lru prob-lru batch-lru delay-lru fifo-reinsertion random-lru d-fr age sieve arc 2q "
     "s3-fifo s3-fifo+d-fr learned-clock",
     CUSTOM(policy_list), PUBLISHED_BY(publish_list), HELP("The policies that it compares.")},
    {0},
};
