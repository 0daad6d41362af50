/* Random sequences of requests, valid and not. */
#pragma once

#include "tests/differential/family.h"

struct sequence {
    size_t count;
    struct step *steps;
};

/* What `make test-differential` was given as SEED and ROUNDS, if anything. */
uint64_t sequence_first_seed(void);
uint64_t sequence_rounds(int64_t usual);

/* The same seed gives the same sequence. */
struct sequence sequence_generate(const struct family *focus, uint64_t seed, struct arena *arena);
