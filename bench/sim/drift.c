#include "bench/sim/drift.h"

enum {
    SEED = 1,
    FIRST_UNIQUE_KEY = 1000000,
    REQUESTS_PER_PHASE = 20000,
    SHIFT_PER_PHASE = 100,
};

uint64_t drift_next(struct drift *drift)
{
    uint64_t position = drift->position++;
    drift->state = (position ? drift->state : SEED) * 6364136223846793005 + 1442695040888963407;
    uint64_t draw = drift->state >> 32;
    if (draw % 8 == 0)
        return FIRST_UNIQUE_KEY + position;
    uint64_t range = UINT64_C(2) << (draw >> 3) % 16;
    return (draw >> 8) % range + position / REQUESTS_PER_PHASE * SHIFT_PER_PHASE;
}
