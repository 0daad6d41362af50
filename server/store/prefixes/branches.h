/*
 * Picks the prefixes that many different keys of a sample share. A prefix ends at any byte that is
 * not a letter or a digit, so the keys form a tree:
 *
 *     (other) -+- celery-task-meta-
 *              +- app:prod: -+- app:prod:product:
 *                            +- app:prod:bull:mail:
 *
 * A branch runs on for as long as its keys stay together. Splits near the root come first, and at
 * each depth the branches' parents take turns, so one large family cannot take every number.
 */
#pragma once

#include "server/store/prefixes/prefix_set.h"

enum {
    MOST_SAMPLED_KEYS = 2048
};

struct branch_sample {
    struct bytes *keys; /* of different keys, cut to LONGEST_PREFIX; they are sorted in place */
    size_t count;
    /* These need fewer keys to stay than others do to come in, so that the choice is steady. */
    const struct prefix_set *incumbents;
    bool may_linger[POLICY_PREFIXES]; /* with no keys in the sample, if there is room */
};

struct branch_choice {
    struct bytes text; /* points into the sample or the incumbents */
    unsigned depth;
    bool is_lingering;
};

/* Chooses at most `room`, and none of the named incumbents. One thread at a time may. */
size_t branches_choose(const struct branch_sample *sample, size_t room,
                       struct branch_choice choices[MOST_PREFIXES]);
