#include "tests/replication/convergence/normal_forms.h"

#include <stdlib.h>

#include "server/base/macros.h"

void normalize_members(struct answer *answer, enum node_kind primary)
{
    (void)primary;
    answer_sort(answer, 1);
}

void normalize_pairs(struct answer *answer, enum node_kind primary)
{
    (void)primary;
    answer_sort(answer, 2);
}

/* Later servers spell a score in fewer digits, and not every server keeps the sign of a zero. */
void normalize_scores(struct answer *answer, enum node_kind primary)
{
    (void)primary;
    for (size_t i = 1; i < answer->count; i += 2) {
        double score = strtod(answer->elements[i].text.data, NULL);
        answer->elements[i].text = bytes_of(test_format("%.17g", score == 0 ? 0 : score));
    }
}

/* Streams */

static struct answer *field_of(const struct answer *record, const char *name)
{
    for (size_t i = 0; i + 1 < record->count; i += 2)
        if (answer_is(&record->elements[i], name))
            return &record->elements[i + 1];
    return NULL;
}

static void drop_field(struct answer *record, const char *name)
{
    struct answer *value = field_of(record, name);
    if (!value)
        return;
    memmove(value - 1, value + 1,
            (size_t)(record->elements + record->count - value - 1) * sizeof *value);
    record->count -= 2;
}

/* The last two parts of a pending entry are when it was last delivered, and how often. */
static void drop_deliveries(const struct answer *owner)
{
    struct answer *pending = field_of(owner, "pending");
    for (size_t i = 0; i < pending->count; i++)
        pending->elements[i].count -= 2;
}

/*
 * Redis 7.0 tells no replica how many entries a group has read, that pending entries were read
 * again, or of a consumer whose first read gave it nothing.
 */
static void drop_what_redis_withholds(struct answer *group)
{
    drop_field(group, "entries-read");
    drop_deliveries(group);
    struct answer *consumers = field_of(group, "consumers");
    size_t kept = 0;
    for (size_t i = 0; i < consumers->count; i++) {
        drop_deliveries(&consumers->elements[i]);
        if (field_of(&consumers->elements[i], "pending")->count > 0)
            consumers->elements[kept++] = consumers->elements[i];
    }
    consumers->count = kept;
}

/* The nodes are each server's own, and no primary tells when it last saw a consumer. */
void normalize_stream(struct answer *answer, enum node_kind primary)
{
    static const char *const dropped[] = {"radix-tree-keys", "radix-tree-nodes",
                                          /* Only Redis 8 has these. */
                                          "idmp-duration", "idmp-maxsize", "pids-tracked",
                                          "iids-tracked", "iids-added", "iids-duplicates"};
    for (size_t i = 0; i < COUNT_OF(dropped); i++)
        drop_field(answer, dropped[i]);
    struct answer *groups = field_of(answer, "groups");
    for (size_t i = 0; groups && i < groups->count; i++) {
        /* It follows from the rest, by a rule that has changed since Redis 7.0. */
        drop_field(&groups->elements[i], "lag");
        drop_field(&groups->elements[i], "nacked-count");
        struct answer *consumers = field_of(&groups->elements[i], "consumers");
        for (size_t j = 0; j < consumers->count; j++) {
            drop_field(&consumers->elements[j], "seen-time");
            drop_field(&consumers->elements[j], "active-time");
        }
        if (primary != NODE_LAZYCACHE)
            drop_what_redis_withholds(&groups->elements[i]);
    }
}
