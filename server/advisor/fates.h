/* What became of one prefix's sampled keys, once the real cache had evicted them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct fates {
    uint32_t serial; /* of the prefix */
    /* Each sample is weighted by the keys that it stands for. */
    double evicted, never_read;
    /* The samples that a read then missed, and those of them that were then written again. */
    double asked_for, refilled;
    int64_t last_asked_at;
};

void fates_note_ask(struct fates *fates, int64_t now);
/* Whether, lately, its keys have been evicted and wanted, and nobody could write them again. */
bool fates_show_loss(const struct fates *fates, int64_t now);
