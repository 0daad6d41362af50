/* Random sequences of requests, valid and not. */
#pragma once

#include "tests/differential/family.h"

struct sequence {
    size_t count;
    struct step *steps;
};

/* The same seed gives the same sequence. */
struct sequence sequence_generate(const struct family *focus, uint64_t seed, struct arena *arena);
