/* The process that writes a snapshot in the background, from its copy of the server's memory. */
#pragma once

#include <sys/types.h>

#include "server/snapshot/file.h"

/* In memory that the two processes share. */
struct child_report {
    struct contents_progress progress;
    size_t copied_bytes; /* how much memory they had ceased to share by the end */
};

struct child {
    pid_t process; /* 0 for none */
    struct file_plan plan;
    struct child_report *report;
    int signal; /* that ended it, or 0 */
};

/*
 * Writes the snapshot file, unless there is an `export`. Needs a roaming transaction, and no other
 * child running. Returns false, with errno set, if there is no child.
 */
bool child_start(struct child *child, const struct export *export);
/* Whether any has started and is yet to be released. Two at once could triple the memory. */
bool child_exists(void);
bool child_has_ended(struct child *child);
/* Returns once it has ended. */
void child_kill(struct child *child);
/* For one that has ended. */
void child_release(struct child *child);
