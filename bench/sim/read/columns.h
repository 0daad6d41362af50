/* Which of a table's columns holds what: as the user says, as the header does, or by contents. */
#pragma once

#include "bench/sim/read/options.h"
#include "bench/sim/read/sample.h"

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

struct columns {
    size_t most;   /* that a row may have */
    size_t filled; /* that it must have */
    size_t key, size, operation, count;
    bool twitter;
    bool ragged; /* the rows are commands, each with as many words as it needs */
};

/* The first column that holds mostly known operations. */
size_t columns_find_operations(const struct sample *sample);
/* The column that the user, or else a usual name in this row, gives as the key. */
size_t columns_named_key(const struct fields *header, const struct reader_options *options);
bool columns_names_operations(struct bytes heading);

/*
 * Completes `columns`, whose widths are known. `header` may be NULL. It says what it had to assume,
 * and ends the program, naming the option that would settle it, if the key could be any of several.
 */
void columns_choose(struct columns *columns, const struct sample *sample, const struct row *header,
                    const struct reader_options *options);
