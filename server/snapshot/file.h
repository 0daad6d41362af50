/* Writes the snapshot file, so that at every moment it is either the old one or the new one. */
#pragma once

#include <limits.h>
#include <stdatomic.h>
#include <stdint.h>

#include "protocol/buffer.h"

/* What must be found out beforehand, since a forked child can take no lock to ask. */
struct file_plan {
    char name[NAME_MAX + 1], temporary_name[NAME_MAX + 1];
    struct buffer preamble; /* all that comes before the first key */
    size_t keys;
};

/* Plain data, which a child may share with its parent. */
struct file_progress {
    _Atomic size_t keys;
    const char *failed_step; /* a literal; NULL if none has failed */
    int error;
};

/* dbfilename, cut short if no file could have such a name. */
void file_name(char name[NAME_MAX + 1]);

/* Needs every stripe. */
void file_plan_make(struct file_plan *plan);
void file_plan_release(struct file_plan *plan);
/* Needs the order to be frozen (store/order.h). A failure leaves no file behind. */
bool file_write(const struct file_plan *plan, struct file_progress *progress);
