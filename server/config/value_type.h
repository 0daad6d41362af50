/* How the text of a directive's value is checked, and how it is shown. */
#pragma once

#include <stdint.h>

#include "protocol/buffer.h"
#include "server/config/row.h"

struct value {
    int64_t number;
    struct bytes text; /* as a file would give it; owned, and with a NUL after it */
};

enum {
    VALUE_REASON_SIZE = 640
};

/* One attempt to read a value. */
struct value_parse {
    const struct directive *directive;
    struct bytes input;    /* if there are several words, spaces separate them */
    struct bytes previous; /* the text of the value that this one replaces */
    int64_t number;        /* the result, for a type with format() */
    struct buffer text;    /* the result; if left empty, format() writes it */
    char reason[VALUE_REASON_SIZE];
};

struct value_type {
    const char *expects; /* for messages, and for the help if there is no placeholder */
    /* The reasons for failure are Redis's, since CONFIG SET sends them to clients. */
    bool (*parse)(struct value_parse *parse);
    void (*format)(const struct directive *directive, int64_t number, struct buffer *text);
    const char *placeholder;
    bool many_words;
    bool accumulates; /* each line of a file adds to those before, and "" starts again */
};

extern const struct value_type value_boolean, value_integer, value_octal, value_size,
    value_size_or_percent, value_size_or_share, value_choice, value_choices, value_text,
    value_file_name, value_lines;

/* On failure only `reason` is written. */
bool value_read(const struct directive *directive, struct bytes input, struct bytes previous,
                struct value *value, char reason[VALUE_REASON_SIZE]);
void value_release(struct value *value);

/* The rest is for writing types. This one records the reason and returns false. */
bool value_refuse(struct value_parse *parse, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void value_list_choices(const char *const *choices, struct buffer *text);
/* A number and a unit: k, m and g are powers of 1000, and kb, Ki, KiB and so on of 1024. */
bool value_parse_size(struct bytes text, int64_t *size);
