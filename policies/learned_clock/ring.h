/*
 * The layout of learned-clock's two queues: a list that knows what its nodes weigh. A node joins
 * just behind the hand, which in a queue that has none is at the newest end.
 */
#pragma once

#include "policies/queue.h"

enum {
    LAP_BITS = 11,
    LAPS = 1 << LAP_BITS
};

/* A node's state, unpacked. */
struct entry {
    bool is_marked;
    unsigned count;
    unsigned lap;    /* of its last noticed hit, or to come if it is resting; modulo LAPS */
    unsigned weight; /* from weight_pack() */
};

enum {
    ENTRY_MARK = 1,
    ENTRY_COUNT_SHIFT = 1,
    ENTRY_LAP_SHIFT = 7,
    ENTRY_WEIGHT_SHIFT = ENTRY_LAP_SHIFT + LAP_BITS,
    ENTRY_COUNT_MASK = (1 << ENTRY_LAP_SHIFT) - (1 << ENTRY_COUNT_SHIFT),
    WEIGHT_MANTISSA_BITS = 9
};

static inline struct entry entry_of(const struct policy_node *node)
{
    uint32_t state = node_state(node);
    return (struct entry){state & ENTRY_MARK, (state & ENTRY_COUNT_MASK) >> ENTRY_COUNT_SHIFT,
                          (state >> ENTRY_LAP_SHIFT) % LAPS, state >> ENTRY_WEIGHT_SHIFT};
}

static inline void entry_store(struct policy_node *node, struct entry entry)
{
    node_change_state(node, entry.is_marked | entry.count << ENTRY_COUNT_SHIFT |
                                entry.lap % LAPS << ENTRY_LAP_SHIFT |
                                entry.weight << ENTRY_WEIGHT_SHIFT);
}

/* A floating-point number of 14 bits, exact up to 512. */
unsigned weight_pack(size_t weight);

static inline double weight_unpack(unsigned packed)
{
    uint64_t mantissa = packed % (1U << WEIGHT_MANTISSA_BITS);
    return (double)(int64_t)((mantissa + 1) << (packed >> WEIGHT_MANTISSA_BITS));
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

/* Moves the hand past the front node. */
void ring_pass(struct queue *queue);
void ring_reweigh(struct queue *queue, struct policy_node *node, size_t weight);
