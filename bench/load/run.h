/* The connections, and the loop that keeps them busy. */
#pragma once

#include "bench/load/latency.h"
#include "bench/load/scanner.h"
#include "bench/load/workload.h"

struct results {
    uint64_t reads, writes;
    struct tally tally;
    double seconds, cpu_seconds, server_cpu_seconds;
    bool complete;          /* The requests ran out before the time did. */
    struct latency latency; /* Of whole batches, in nanoseconds. */
};

/* Returns the name of the I/O driver. These exit with a message if the server fails them. */
const char *run_connect(const struct options *options);
void run_load(const struct options *options, const struct workload *workload,
              struct results *results);
