/*
 * Carries the tap's events to the advisor's thread, through a ring for each thread that has any.
 * A producer never waits: what does not fit is dropped and counted.
 */
#pragma once

#include "server/store/sampler.h"

struct feed_counts {
    uint64_t delivered, dropped;
    bool reached_mark;
};

/* Becomes the tap's listener. Call before the workers start. */
void feed_open(unsigned threads);
/* No thread may be using the store. */
void feed_close(void);
/* What the rings take now, and what they will once every worker has one. */
size_t feed_memory(void);
size_t feed_full_memory(void);

/* Hands over what has arrived, oldest first. The counts are since the last call. */
struct feed_counts feed_drain(void (*consume)(const struct sampler_event *event));
/* Has the next drain stop short of whatever arrives after this call. Any thread may call these. */
void feed_mark(void);
bool feed_has_mark(void);
/* Returns early on feed_wake(), when a ring is filling, or, if `for_any_event`, on the next one. */
void feed_wait(int milliseconds, bool for_any_event);
void feed_wake(void);
