/* The replays of one trace, run on several threads. */
#pragma once

#include "bench/sim/contender.h"

struct job {
    const struct contender *contender;
    struct capacity capacity;
    struct outcome outcome;
};

/* Zeroed but for the trace, it has no jobs. */
struct jobs {
    struct trace *trace;
    struct job *all;
    size_t count;
    _Atomic size_t started;
};

/* Adds the job unless there is one like it. The result lasts until another is added. */
const struct job *jobs_need(struct jobs *jobs, const struct contender *contender,
                            struct capacity capacity);
void jobs_run(struct jobs *jobs, size_t threads);
void jobs_release(struct jobs *jobs);
