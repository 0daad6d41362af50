/*
 * Fills a cache over and over with elements of one size after another. Every tenth key stays hot,
 * so that survivors of each size are strewn over the allocator's slabs.
 */
#pragma once

#include "tests/support/server.h"

enum shifting_type {
    SHIFTING_STRINGS,
    SHIFTING_HASHES,
    SHIFTING_SETS,
    SHIFTING_SORTED_SETS,
    SHIFTING_LISTS,
    SHIFTING_STREAMS, /* each with a group, and every entry pending */
    SHIFTING_ALL_TYPES
};

struct shifting {
    const char *name;
    enum shifting_type type;
    int elements; /* to a key */
    int sizes[5]; /* of the elements, phase by phase, up to a 0 */
};

void shifting_run(struct link *link, const struct shifting *load, size_t maxmemory);
