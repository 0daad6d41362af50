/* The figures of each prefix, from the store and the advisor, for INFO and MEMORY DOCTOR. */
#pragma once

#include "server/advisor/advisor.h"
#include "server/stats/info.h"
#include "server/store/prefixes/prefix_set.h"

enum {
    ESCAPED_PREFIX_SIZE = 4 * LONGEST_PREFIX + 1
};

struct prefix_row {
    unsigned number;
    char name[ESCAPED_PREFIX_SIZE]; /* safe in a line of INFO; empty for the other keys */
    double keys, bytes;
    int64_t hits, misses, evictions;
    struct fates fates; /* zeroed if the advisor has none */
};

struct prefix_report {
    size_t count;
    struct prefix_row rows[POLICY_PREFIXES]; /* those that the reader may see */
    double bytes, misses;                    /* of all keys */
    double sample_rate;
};

/* Needs a batch. */
void prefix_report_take(struct prefix_report *report, const struct advisor_report *advisor,
                        const struct info_reader *reader);
/* Names the prefixes that cost the most, and warns of those whose keys are being lost. */
void prefix_report_explain(const struct prefix_report *report, struct buffer *text);
