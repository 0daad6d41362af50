/* Chooses the sample rate, one key in 2^shift: the highest that memory and CPU time allow. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct rate_control {
    unsigned planned;    /* the shift that the cache's size calls for */
    unsigned least;      /* a higher one, while the load or the keys are more than was planned */
    double credit;       /* CPU seconds that may still be spent */
    double calm_seconds; /* with room for a doubled rate, less those without */
};

/* What happened since the last call. */
struct rate_input {
    double keys, capacity;  /* that the real cache holds, and that its limits allow */
    double sample_capacity; /* the most keys that a shadow of that size may hold */
    double seconds, process_cpu_seconds, own_cpu_seconds;
    double fullness, dropped_share;
    bool ran_out;
};

/* Starts with full credit. */
struct rate_control rate_control_start(void);
/* These two return the shift. The first looks only at the sizes, and never raises the rate. */
unsigned rate_control_follow_growth(struct rate_control *control, const struct rate_input *input);
unsigned rate_control_update(struct rate_control *control, const struct rate_input *input);
/* The keys that a shadow of the real cache's size is planned to hold. */
double rate_sampled_capacity(const struct rate_input *input, unsigned shift);
