#pragma once

#include <stdint.h>

enum latency_event {
    LATENCY_COMMAND,
    LATENCY_FAST_COMMAND,
    LATENCY_EVENT_COUNT
};

void latency_add(enum latency_event event, int64_t milliseconds);
