/* A fixed trace of Zipf-like keys whose hot set moves. One key in eight is never seen again. */
#pragma once

#include <stdint.h>

enum {
    DRIFT_REQUESTS = 200000
};

/* Zeroed is the start of the trace. */
struct drift {
    uint64_t state;
    uint64_t position;
};

uint64_t drift_next(struct drift *drift);
