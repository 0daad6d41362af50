/*
 * Carries the sampler's events to the advisor's thread, through a ring for each thread that has
 * any. A producer never waits: what does not fit is dropped and counted.
 */
#pragma once

#include "server/store/sampler.h"

struct event_queue_counts {
    uint64_t delivered, dropped;
    uint64_t skipped; /* as mere repeats */
    bool reached_mark;
};

/* Becomes the sampler's listener. Call before the workers start. */
void event_queue_open(unsigned threads);
/* No thread may be using the store. */
void event_queue_close(void);
/* What the rings take now, and what they will once every worker has one. */
size_t event_queue_memory(void);
size_t event_queue_full_memory(void);

/* Hands over what has arrived, oldest first. The counts are since the last call. */
struct event_queue_counts event_queue_drain(void (*consume)(const struct sampler_event *event));
/* Has the next drain stop short of whatever arrives after this call. Any thread may call these. */
void event_queue_mark(void);
bool event_queue_has_mark(void);
/* Returns early if woken, when a ring is filling, or, if `for_any_event`, on the next one. */
void event_queue_wait(int milliseconds, bool for_any_event);
void event_queue_wake(void);
