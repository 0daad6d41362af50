/* The fields of a line of CSV. */
#pragma once

#include <stdint.h>

#include "protocol/bytes.h"

enum {
    MAX_FIELDS = 128,
    NO_DELIMITER = '\0',
};

struct fields {
    size_t count;
    size_t width;                /* the count, less the empty fields at the end */
    struct bytes at[MAX_FIELDS]; /* without surrounding spaces and quotes */
};

/* Returns false if a quote is not closed. The last field that fits takes the rest of the line. */
bool fields_split(struct bytes line, char delimiter, struct fields *fields);

/* Accepts a whole number however it is written: 0100, 100.0 or 1e2. */
bool field_to_count(struct bytes field, uint64_t *count);
/* Whether it has only these characters, and at least one. */
bool field_consists_of(struct bytes field, const char *characters);
/* Looks only at the characters, so it takes any country's way of writing one. */
bool field_is_number(struct bytes field);
/* Whether the field is one of some words, given with a space after each. Case does not matter. */
bool field_is_among(struct bytes field, const char *words);

/* As much of it as a message should quote. */
static inline struct bytes field_quotable(struct bytes field)
{
    return bytes_truncate(field, 60);
}
