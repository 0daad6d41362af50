/* The folders and files that directives name, and whether the server could write there. */
#pragma once

#include "server/config/profile.h"

/*
 * Enters `dir` and opens the log. With `only_checks` it creates nothing, and also reports the paths
 * that a server could start with, but would fail to write later. Returns whether it is in `dir`.
 */
bool paths_open(struct profile *profile, bool only_checks, struct buffer *errors);

/* Returns 0 if a file could be made at `path`, or else an errno. It leaves nothing behind. */
int path_probe_creation(const char *path);
/* Whether it is under /run, where a service manager makes folders only as it starts a service. */
bool path_is_runtime(const char *path);
