/* Works out from a table's first rows how they are split, and where its data starts. */
#pragma once

#include "bench/sim/read/columns.h"

struct layout {
    char delimiter;
    struct columns columns;
    uint64_t last_heading; /* the line number, or 0 */
    struct bytes header;   /* the line that names the columns, or empty; the caller frees it */
};

/* Ends the program, saying which option would settle it, if the table is ambiguous. */
struct layout layout_detect(const struct input *input, const struct reader_options *options);
