/* A table's first rows, from which its layout is worked out. */
#pragma once

#include "bench/sim/read/fields.h"
#include "bench/sim/read/input.h"

enum {
    SAMPLE_ROWS = 256,
    MAX_HEADINGS = 8, /* titles, comments and the header */
};

struct sample {
    const struct input *input;
    size_t count;
    size_t body; /* rows from here on are taken to be data */
    struct row {
        struct bytes text;
        uint64_t line;
        struct fields fields;
    } rows[SAMPLE_ROWS];
};

typedef bool field_test(struct bytes field);

/* Fills a zeroed sample, and leaves the input where it is. */
void sample_take(struct sample *sample, const struct input *input);
/* Splits the rows, and returns the number of fields that most of the body has, or else 1. */
size_t sample_split(struct sample *sample, char delimiter);

/* The share of the body's rows that have a field in this column that passes the test. */
double sample_share(const struct sample *sample, size_t column, field_test *test);
/* The share of them that have this very field there. */
double sample_share_equal(const struct sample *sample, size_t column, struct bytes field);
/* The first field that the body has in this column, for a message. */
struct bytes sample_example(const struct sample *sample, size_t column);
/* A row's place in the file, for input_fail() and input_note(). */
struct input sample_place(const struct sample *sample, size_t index);
