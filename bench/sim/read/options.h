/* What a user can say about a trace, to any program that reads one. */
#pragma once

#include <stdbool.h>
#include <string.h>

#define READER_FORMATS "auto|keys|csv|tsv|twitter|monitor|sized|arc|lirs|oracle|cache2k|vscsi"

/* Whatever is NULL is worked out from the file. */
struct reader_options {
    const char *format;
    /* A name, a number from 1, or "none" for any but the key. */
    const char *key_column, *size_column, *operation_column, *count_column;
    const char *delimiter;
    const char *header;   /* "yes" or "no" */
    bool pairs_are_sized; /* two columns with no header are a key and its size */
};

/* Rows for a table of `struct flag`. */
/* clang-format off */
#define READER_FLAGS(options)                                                                      \
    {"--input", "auto", READER_FORMATS, .text = &(options)->format},                               \
    {"--key-column", NULL, "of a trace: its name, or its number from 1",                           \
     .text = &(options)->key_column},                                                              \
    {"--size-column", NULL, "likewise, or none: sizes in bytes", .text = &(options)->size_column}, \
    {"--op-column", NULL, "likewise: operations, such as GET and SET",                             \
     .text = &(options)->operation_column},                                                        \
    {"--count-column", NULL, "likewise: how many times each row happens",                          \
     .text = &(options)->count_column},                                                            \
    {"--delimiter", NULL, "one character, or tab", .text = &(options)->delimiter},                 \
    {"--header", "auto", "whether the first row is one: yes or no", .text = &(options)->header}
/* clang-format on */

/* Call this once the flags are parsed. Exits with a message if one is wrong. */
void reader_options_check(struct reader_options *options);

static inline bool reader_option_is(const char *option, const char *value)
{
    return option && strcmp(option, value) == 0;
}
