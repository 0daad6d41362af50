/* Prints results on standard output, a row at a time. */
#pragma once

#include "bench/sim/jobs.h"

enum report_format {
    REPORT_TABLE,
    REPORT_TSV,
    REPORT_JSON
};

struct report {
    enum report_format format;
    int trace_width, policy_width; /* of the longest names to come */
    size_t rows;
};

void report_row(struct report *report, const struct trace *trace, const struct job *job,
                struct outcome fifo, struct outcome lru);
void report_finish(const struct report *report);
