/*
 * The layout of learned-clock's two queues: a list that knows what its nodes weigh. A node joins
 * just behind the hand, which in a queue that has none is at the newest end.
 */
#pragma once

#include "policies/frame.h"

/*
 * A node's state, from its lowest bit:
 *
 *     mark | count | lap | prefix | weight
 *       1      6     10      4        11
 */
enum {
    LAP_BITS = 10,
    LAPS = 1 << LAP_BITS,
    ENTRY_MARK = 1,
    ENTRY_COUNT_SHIFT = 1,
    ENTRY_LAP_SHIFT = 7,
    ENTRY_PREFIX_SHIFT = ENTRY_LAP_SHIFT + LAP_BITS,
    ENTRY_WEIGHT_SHIFT = ENTRY_PREFIX_SHIFT + POLICY_PREFIX_BITS,
    ENTRY_COUNT_MASK = (1 << ENTRY_LAP_SHIFT) - (1 << ENTRY_COUNT_SHIFT),
    WEIGHT_FRACTION_BITS = 6
};

struct entry {
    bool is_marked;
    unsigned count;
    /*
     * The lap of its last noticed hit, or the one in which its rest ends, modulo LAPS. A key on
     * trial has no use for that, and keeps the time of its arrival here.
     */
    unsigned lap;
    unsigned prefix;
    unsigned weight; /* from weight_pack() */
};

static inline struct entry entry_of(const struct policy_node *node)
{
    uint32_t state = node_state(node);
    return (struct entry){state & ENTRY_MARK, (state & ENTRY_COUNT_MASK) >> ENTRY_COUNT_SHIFT,
                          (state >> ENTRY_LAP_SHIFT) % LAPS,
                          (state >> ENTRY_PREFIX_SHIFT) % POLICY_PREFIXES,
                          state >> ENTRY_WEIGHT_SHIFT};
}

static inline void entry_store(struct policy_node *node, struct entry entry)
{
    node_change_state(node, entry.is_marked | entry.count << ENTRY_COUNT_SHIFT |
                                entry.lap % LAPS << ENTRY_LAP_SHIFT |
                                entry.prefix << ENTRY_PREFIX_SHIFT |
                                entry.weight << ENTRY_WEIGHT_SHIFT);
}

/* A weight is kept as a float that has lost its sign, its negative exponents and its last bits. */
union weight_float {
    float value;
    uint32_t bits;
};

enum {
    WEIGHT_LOST_BITS = 23 - WEIGHT_FRACTION_BITS,
    WEIGHT_ONE = 127 << WEIGHT_FRACTION_BITS
};

/* Exact up to 128, and within 1% beyond. */
unsigned weight_pack(size_t weight);

static inline double weight_unpack(unsigned packed)
{
    return (union weight_float){.bits = (packed + WEIGHT_ONE) << WEIGHT_LOST_BITS}.value;
}

/*
 * What the layout keeps at queue->own. A racing hit can leave any state in a node, so the total is
 * taken afresh each time that the queue has turned over.
 */
struct ring_weights {
    double total, recent;
    size_t recent_count;
};

extern const struct queue_layout ring_layout;

static inline double ring_weight(const struct queue *queue)
{
    return ((const struct ring_weights *)queue->own)->total;
}

static inline double rings_weight(const struct policy *policy)
{
    return ring_weight(&policy->trial) + ring_weight(&policy->main);
}

static inline size_t rings_count(const struct policy *policy)
{
    return policy->trial.count + policy->main.count;
}

/* Moves the hand past the front node. */
void ring_pass(struct queue *queue);
void ring_reweigh(struct queue *queue, struct policy_node *node, size_t weight);
