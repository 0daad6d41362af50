/* Hands slow commands to SLOWLOG and LATENCY. */
#pragma once

#include "server/engine/call.h"

struct waiter;

/* The lower of their two thresholds, in clock_ticks(). */
extern _Atomic uint64_t slow_call_ticks;

/* Call once, when the clock has been calibrated. */
void slow_calls_init(void);
/* For a call that took at least slow_call_ticks. One that has blocked is judged later... */
void slow_call_record(const struct call *call, uint64_t ticks);
/* ...here, by the time that it ran and not by how long it waited. */
void slow_call_end_wait(const struct waiter *waiter);
