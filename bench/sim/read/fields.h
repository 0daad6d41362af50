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
/* Whether the field is one of some words, given with a space after each. Case does not matter. */
bool field_is_among(struct bytes field, const char *words);
