/* ZADD and the commands like it, whose arguments end in groups that each give a member a score. */
#pragma once

#include "server/engine/call.h"

struct addition {
    size_t first, group_size; /* among the arguments; a group ends with its member */
    unsigned options;         /* for zset_update() */
    bool counts_changes;      /* and not only new members */
    /* Reads the group at `index`, or replies with an error and returns false. */
    bool (*read_score)(const struct call *call, size_t index, double *score);
};

/* Takes CH, and the words for the `allowed` options, from `first` on. It moves `first` past them.
 */
void addition_read_options(const struct call *call, struct addition *addition, unsigned allowed);
bool addition_has_whole_groups(const struct call *call, const struct addition *addition);
/* Adds to the set at argv[1], and replies. Nothing changes unless all the scores are valid. */
void addition_run(const struct call *call, const struct addition *addition);
