/* The commands that passed latency-monitor-threshold, for LATENCY. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum latency_event {
    LATENCY_COMMAND,
    LATENCY_FAST_COMMAND,
    LATENCY_EVENT_COUNT
};

enum {
    MAX_SPIKES = 160
};

/* One spike for each second that had any: its worst. */
struct series {
    size_t count;
    int64_t worst_ever;
    struct spike {
        int64_t second, milliseconds;
    } spikes[MAX_SPIKES]; /* oldest first */
};

void latency_add(enum latency_event event, int64_t milliseconds);
/* A copy, which is empty for an event that does not exist. */
struct series latency_series(size_t event);
/* Returns whether there were any spikes. */
bool latency_forget(size_t event);
