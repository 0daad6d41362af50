/* The keys of a run and what is done with each, drawn and turned into text beforehand. */
#pragma once

#include <stddef.h>

#include "bench/load/options.h"

/* An entry holds a key's digits as they are sent. They are ASCII, which leaves these bits free. */
#define TAPE_WRITE ((uint64_t)0x80)
#define TAPE_DELETE ((uint64_t)0x8000) /* Only in a trace. */

struct tape {
    uint64_t *entries;
    uint32_t *sizes; /* Of each entry's value, if a trace gives them. */
    size_t length, position;
    uint64_t requests; /* How many to take from it: it loops. */
};

uint64_t tape_digits(uint64_t number);
/* The keys that the options describe, when there is no trace. */
struct tape tape_draw(const struct options *options);
void tape_release(struct tape *tape);

static inline uint64_t tape_peek(const struct tape *tape)
{
    return tape->entries[tape->position];
}

static inline uint64_t tape_take(struct tape *tape)
{
    uint64_t entry = tape_peek(tape);
    if (++tape->position == tape->length)
        tape->position = 0;
    tape->requests--;
    return entry;
}
