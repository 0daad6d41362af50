/* Works out from a table's first rows where its data starts and which columns matter. */
#pragma once

#include "bench/sim/read/fields.h"
#include "bench/sim/read/input.h"
#include "bench/sim/read/reader.h"

#define NO_COLUMN SIZE_MAX

/* The columns of Twitter's cache traces. */
enum {
    TWITTER_TIME,
    TWITTER_KEY,
    TWITTER_KEY_SIZE,
    TWITTER_VALUE_SIZE,
    TWITTER_CLIENT,
    TWITTER_OPERATION,
    TWITTER_TTL,
    TWITTER_COLUMNS
};

struct layout {
    char delimiter;
    size_t columns; /* that a row may have */
    size_t filled;  /* that it must have */
    size_t key, size;
    bool twitter;
    uint64_t last_heading; /* the line number, or 0 */
    struct bytes header;   /* the line that names the columns, or empty; the caller frees it */
};

/* Ends the program, saying which option would settle it, if the table is ambiguous. */
struct layout layout_detect(const struct input *input, const struct reader_options *options);
/* Returns false for a word that is not one of memcached's operations. */
bool layout_twitter_operation(struct bytes word, enum operation *operation);
