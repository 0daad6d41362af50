/* Follows one connection's replies and counts what they say, without copying any value. */
#pragma once

#include <stdint.h>

#include "bench/common/framer.h"

struct tally {
    uint64_t hits;   /* Values returned, at any depth of a reply. */
    uint64_t misses; /* Values that were absent. */
    uint64_t errors;
    char first_error[128];
};

struct scanner {
    size_t awaited;      /* Replies, and elements of replies, that have not begun. */
    size_t keys_per_get; /* memcached does not mention the keys that it lacks. */
    size_t found;        /* Values so far in this reply of memcached's. */
    uint64_t history;    /* A bit for each of the last 64 lookups, newest lowest: set for a hit. */
    struct framer framer;
};

/* Each returns false if the input breaks the protocol, or answers what was not asked. */
bool scanner_read_resp(struct scanner *scanner, struct bytes input, struct tally *tally);
bool scanner_read_memcached(struct scanner *scanner, struct bytes input, struct tally *tally);

static inline bool scanner_is_done(const struct scanner *scanner)
{
    return !scanner->awaited && !scanner->framer.body;
}
