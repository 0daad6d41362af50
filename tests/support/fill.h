#pragma once

#include "tests/support/server.h"

/*
 * Pipelines "COMMAND PREFIXn TAIL" for each n from `first` up to `end`, and returns how many of the
 * replies were `wanted`.
 */
int ask_each(struct link *link, const char *command_and_prefix, int first, int end,
             const char *tail, const char *wanted);

/* Sets those keys to values of `size` bytes, with SET's `options`. Each SET must succeed. */
void fill_keys(struct link *link, const char *prefix, int first, int end, int size,
               const char *options);
int count_existing(struct link *link, const char *prefix, int first, int end);
