/* A node's state as a time stamp in the upper 31 bits, and a mark for "was hit" in the lowest. */
#pragma once

#include "policies/queue.h"

enum {
    STAMP_MARK = 1,
    STAMP_BITS = 31,
    /* Threads see a clock at slightly different times, so a stamp may be this far ahead. */
    STAMP_SKEW = 256,
};

/* Ticks from `then` to `now`, on a clock of which only the low `bits` were kept. */
static inline uint32_t stamp_elapsed(uint64_t now, uint32_t then, unsigned bits)
{
    uint32_t mask = (UINT32_C(1) << bits) - 1, elapsed = ((uint32_t)now - then) & mask;
    return elapsed > mask - STAMP_SKEW ? 0 : elapsed;
}

/* The queue's clock, unmarked. It fits a rule's `admit`. */
static inline uint32_t stamp_now(struct queue *queue, struct policy_thread *thread)
{
    (void)thread;
    return (uint32_t)queue_clock(queue) << 1;
}

/* Whether over value x capacity ticks of the queue's clock have passed. */
static inline bool stamp_is_due(const struct queue *queue, uint32_t state)
{
    return stamp_elapsed(queue_clock(queue), state >> 1, STAMP_BITS) > queue_window(queue);
}

/* Clears the mark, and says whether it was set. */
static inline bool stamp_take_mark(struct policy_node *node)
{
    uint32_t state = node_state(node);
    if (state & STAMP_MARK)
        node_set_state(node, state ^ STAMP_MARK);
    return state & STAMP_MARK;
}
