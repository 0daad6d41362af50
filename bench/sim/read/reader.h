/* Reads the accesses of a trace in any known format. A bad one ends the program with the cause. */
#pragma once

#include <stdint.h>

#include "bench/sim/read/options.h"
#include "protocol/bytes.h"

enum operation {
    OPERATION_READ,  /* a request: a hit, or a miss that inserts the key */
    OPERATION_WRITE, /* inserts the key if it is absent, and is neither */
    OPERATION_DELETE,
    OPERATION_NONE, /* touches only metadata, and is not passed on */
};

struct access {
    struct bytes key;
    uint32_t database;
    enum operation operation;
    uint64_t size;
    bool size_is_partial; /* so a size that the key had before is a better guess */
};

struct access_sink {
    void (*take)(void *context, const struct access *access);
    void *context;
};

/* Whether the name is that of a generated trace, rather than a path. */
bool reader_is_generated(const char *name);
/* Returns whether the accesses had sizes. */
bool reader_run(const char *name, const struct reader_options *options, struct access_sink sink);
