/* A text file as editors save it: with or without a byte-order mark, in any Unicode encoding. */
#pragma once

#include "protocol/buffer.h"

struct text_file {
    struct buffer text; /* UTF-8, or the file's own bytes; with no mark */
    const struct text_encoding *encoding;
    bool has_mark;
};

/* A NULL path is standard input. These return NULL, or what went wrong. */
const char *text_file_read(struct text_file *file, const char *path);
/*
 * Writes in the file's own encoding, or the bytes as they are if `file` is NULL. After a crash
 * `path` has the old text or the new.
 */
const char *text_file_replace(const struct text_file *file, const char *path, struct bytes text);
void text_file_release(struct text_file *file);

/* A line without its indentation and stray marks, or nothing if it is a comment. */
struct bytes text_file_trim_line(struct bytes line);
