/* A trace that has been read once, with its keys numbered, and can be replayed many times. */
#pragma once

#include "bench/sim/read/reader.h"
#include "bench/sim/spool.h"

#define NEVER INT64_MAX

enum {
    STEP_SIZE_BITS = 30,
    STEPS_PER_BLOCK = 4096,
};

struct step {
    uint32_t key;
    unsigned size : STEP_SIZE_BITS;
    unsigned operation : 2;
};

struct trace {
    const char *name;
    uint64_t length;   /* in steps */
    uint64_t requests; /* the steps that read */
    uint32_t keys;
    bool has_sizes, has_future;
    struct spool steps;
    struct spool future; /* for each step, the position of the next read of its value, or NEVER */
};

/* With `all_read`, writes and deletes are taken as requests too. */
struct trace trace_load(const char *name, const struct reader_options *options, bool all_read);
void trace_find_future(struct trace *trace);
void trace_release(struct trace *trace);

/* Zeroed is before the first block. */
struct block {
    uint64_t start;
    size_t count;
    struct step steps[STEPS_PER_BLOCK];
};

/* Reads the next block, and counts the last one as progress. Returns false at the end. */
bool trace_next_block(const struct trace *trace, struct block *block);
