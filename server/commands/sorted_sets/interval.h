/* A part of a sorted set as a request names it: by ranks, by scores or by members. */
#pragma once

#include "server/engine/call.h"
#include "server/types/zset.h"

enum interval_kind {
    BY_RANK,
    BY_SCORE,
    BY_LEX
};

struct interval {
    enum interval_kind kind;
    bool reverse;
    union {
        int64_t ranks[2];
        struct score_bound scores[2];
        struct lex_bound members[2];
    };
};

/*
 * Reads the two arguments from `index`, or replies with an error. With `reverse`, ranks count from
 * the highest score, and bounds come highest first.
 */
bool interval_read(const struct call *call, size_t index, enum interval_kind kind, bool reverse,
                   struct interval *interval);
/* `zset` may be NULL. */
struct range interval_locate(const struct interval *interval, const struct zset *zset);
