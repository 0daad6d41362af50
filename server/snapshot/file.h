/* Writes the snapshot file, so that at every moment it is either the old one or the new one. */
#pragma once

#include <limits.h>

#include "server/snapshot/contents.h"

struct file_plan {
    char name[NAME_MAX + 1], temporary_name[NAME_MAX + 1];
    struct contents contents;
};

/* dbfilename, cut short if no file could have such a name. */
void file_name(char name[NAME_MAX + 1]);

/* Needs every stripe. Its contents are the caller's to release. */
void file_plan_make(struct file_plan *plan);
/* Needs the order to be frozen (store/order.h). A failure leaves no file behind. */
bool file_write(const struct file_plan *plan, struct contents_progress *progress);
