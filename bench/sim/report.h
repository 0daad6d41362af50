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
    int policy_width; /* of the longest name to come, or the capacity above them */
    int count_width;  /* of the present trace's requests */
    size_t rows;
};

/* The table has a title for each trace, and under it a block of rows for each capacity. */
void report_trace(const struct report *report, const struct trace *trace);
void report_capacity(struct report *report, const struct trace *trace, struct capacity capacity);
void report_row(struct report *report, const struct trace *trace, const struct job *job,
                struct outcome fifo, struct outcome lru);
void report_finish(const struct report *report);
