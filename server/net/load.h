/* Measures, for balance.h, how busy this thread is and which connections make it so. */
#pragma once

#include <stdint.h>

struct balance_candidate;
struct connection_queue;

struct load_meter {
    uint64_t serving_ticks; /* the worker adds to this */
    uint64_t began_at;      /* of clock_ticks() */
    double cpu_microseconds_before;
};

void load_begin_period(struct load_meter *meter);
/* The fraction of the period that was spent serving. */
double load_so_far(const struct load_meter *meter);

void load_clear_connections(struct connection_queue *all);
/* Fills in a candidate for each connection. They must have been cleared as the period began. */
void load_share_out(const struct load_meter *meter, double load, const struct connection_queue *all,
                    struct balance_candidate *candidates);
