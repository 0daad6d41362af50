/* How much a simulated cache holds. */
#pragma once

#include "bench/sim/trace.h"

enum capacity_unit {
    CAPACITY_OBJECTS,
    CAPACITY_BYTES,
    CAPACITY_PERCENT /* of a trace's keys */
};

struct capacity {
    enum capacity_unit unit;
    double amount;
};

/* Both end the program, with the reason, on a capacity that cannot be used. */
struct capacity capacity_parse(const char *text);
/* Gives a whole number of objects or of bytes. */
struct capacity capacity_resolve(struct capacity capacity, const struct trace *trace);
