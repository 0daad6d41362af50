/*
 * Time in requests, for the rules that need it. They keep a timer at queue->own.
 *
 * A busy server would run through a stamp's bits in minutes. So a stamp carries its own unit, which
 * is one request until objects live long enough to need a coarser one.
 */
#pragma once

#include "policies/queue.h"
#include "policies/stamp.h"

enum {
    TIMER_PUBLISH_EVERY = 64,
    TIMER_SCALE_BITS = 3,
    TIMER_SCALES = 1 << TIMER_SCALE_BITS,
    TIMER_SHIFT_PER_SCALE = 3,
    TIMER_TICK_BITS = STAMP_BITS - TIMER_SCALE_BITS,
};

struct timer {
    _Atomic unsigned scale;
    uint64_t abandoned[TIMER_SCALES]; /* when each other scale was last in use */
    /* The miss ratio is measured from these readings of the two clocks. */
    uint64_t since_request, since_insertion;
};

static inline void timer_count_request(struct policy_clock *clock, struct policy_thread *thread)
{
    if (++thread->unpublished < TIMER_PUBLISH_EVERY)
        return;
    atomic_fetch_add_explicit(&clock->requests, thread->unpublished, memory_order_relaxed);
    thread->unpublished = 0;
}

static inline uint64_t timer_now(const struct queue *queue, const struct policy_thread *thread)
{
    return atomic_load_explicit(&queue->host->clock->requests, memory_order_relaxed) +
           thread->unpublished;
}

static inline unsigned timer_scale(const struct timer *timer)
{
    return atomic_load_explicit(&timer->scale, memory_order_relaxed);
}

/* Requests since the node's last use. */
static inline uint64_t timer_age(const struct queue *queue, const struct policy_node *node,
                                 const struct policy_thread *thread)
{
    const struct timer *timer = queue->own;
    uint32_t stamp = node_state(node) >> 1;
    unsigned scale = stamp % TIMER_SCALES, shift = scale * TIMER_SHIFT_PER_SCALE;
    /* A stamp is read as of the last moment it can have been made, or an old one would wrap. */
    uint64_t now = timer_now(queue, thread), latest = now;
    if (scale != timer_scale(timer) && timer->abandoned[scale] < now)
        latest = timer->abandoned[scale];
    uint64_t ticks = stamp_elapsed(latest >> shift, stamp / TIMER_SCALES, TIMER_TICK_BITS);
    return now - latest + (ticks << shift);
}

/* Capacity / miss ratio: the requests that it takes to replace everything in the queue. */
double timer_lifetime(const struct queue *queue, const struct policy_thread *thread);

/* A rule's functions. A node is stamped as it enters, and stamped and marked at each hit. */
void timer_start(struct queue *queue);
uint32_t timer_admit(struct queue *queue, struct policy_thread *thread);
enum policy_followup timer_hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                               struct policy_thread *thread);

/* The fields of a rule that keeps a timer. */
#define TIMED_BY_REQUESTS                                                            \
    .counts_requests = true, .own_size = sizeof(struct timer), .start = timer_start, \
    .admit = timer_admit, .hit = timer_hit
