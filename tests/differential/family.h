/* What a file in families/ declares: the forms of its commands, in the notation of grammar.h. */
#pragma once

#include "server/base/macros.h"
#include "tests/differential/grammar.h"
#include "tests/differential/rules.h"

/* How a form's last request may be spoilt. */
enum spoiling {
    SPOIL_FREELY,
    /* For where a small number in the wrong place would make the outcome a matter of time. */
    SPOIL_IN_PLACE,
    SPOIL_NEVER
};

struct form {
    const char *syntax;
    enum spoiling spoiling;
    const struct rule *rule; /* for the last request; NULL if the replies must be the same */
    unsigned weight;         /* how many times more often than others it is chosen, if at all */
};

/* Two forms that carry values of a family's type from each server to the other. */
// clang-format off
#define DUMP_AND_RESTORE(key) \
    {"DUMP " key, .rule = &rule_payload}, \
    {"RESTORE " key " 0 " DUMPED " REPLACE", .spoiling = SPOIL_NEVER}
// clang-format on

struct family {
    const struct form *forms;
    size_t count;
};

/* Also defines test cases, whose sequences dwell on this family. */
#define FAMILY(forms)                                              \
    static const struct family family = {forms, COUNT_OF(forms)};  \
    __attribute__((constructor)) static void register_family(void) \
    {                                                              \
        family_register(&family);                                  \
    }                                                              \
    TEST_CASE(match_redis, family_compare_with_redis, &family)     \
    TEST_CASE(match_redis_when_compressed, family_compare_when_compressed, &family)

void family_register(const struct family *family);
/* Those registered, and then NULL. */
const struct family *family_at(size_t index);
void family_compare_with_redis(const struct family *family);
void family_compare_when_compressed(const struct family *family);
