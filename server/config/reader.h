/*
 * Reads redis.conf syntax into a profile. It goes on past a bad line, and appends the place and the
 * cause of each to `error`, on a line of its own that indented ones may follow.
 */
#pragma once

#include "server/config/profile.h"

/* The main file, or standard input if `path` is NULL. */
bool reader_read_file(struct profile *profile, const char *path, struct buffer *error);
/* The same, for a main file that has been read already. */
bool reader_read_text(struct profile *profile, const char *path, struct bytes text,
                      struct buffer *error);
/* One directive from the command line, written as a line of a file. */
bool reader_read_option(struct profile *profile, struct bytes line, struct buffer *error);

/* The entry that a line sets, or NULL. */
struct profile_entry *reader_entry_of(struct profile *profile, struct bytes line);
/* Appends a word, in quotes if it would not be read back the same without them. */
void reader_quote(struct buffer *line, struct bytes word);
