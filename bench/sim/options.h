/* The simulator's command line. */
#pragma once

#include "bench/sim/report.h"

struct options {
    struct contender *contenders;
    struct capacity *capacities;
    char **traces;
    size_t contender_count, capacity_count, trace_count;
    enum report_format format;
    struct reader_options reader;
    bool count_writes, converts;
    uint64_t threads;
};

/* Exits after --help, or with a message if the command line is wrong. */
struct options options_parse(char **arguments);
void options_release(struct options *options);
