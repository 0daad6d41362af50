/* What the commands of Redis, memcached, CacheLib, HTTP and block traces do to a cache. */
#pragma once

#include "bench/sim/read/reader.h"

enum {
    FIRST_KEY_ONLY = 0
};

struct key_use {
    enum operation operation;
    size_t step; /* from one key to the next */
    const char *words;
};

/* NULL for a command that names no key, or only looks at its metadata. */
const struct key_use *operations_of_redis(struct bytes command);
/* For a table's column, in which any system's words may stand. False for an unknown one. */
bool operations_parse(struct bytes word, enum operation *operation);
bool operations_include(struct bytes word);
