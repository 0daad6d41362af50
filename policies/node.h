/* The 16 bytes that a policy keeps in each cached object. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/*
 * Nodes are 8-byte aligned and lie below 2^48, so a link takes 45 bits, and the bits left over say
 * which queue holds the node, and in which of two generations of policy. Policies with no list keep
 * an index in `older_low`.
 *
 * Hits read `state` and the place, and write `state`, with no lock and no read-modify-write. So a
 * policy must stay sound whatever `state` holds. All else is written under the policy's lock.
 */
struct policy_node {
    _Alignas(8) _Atomic uint32_t state;
    uint32_t older_low;
    uint32_t newer_low;
    uint16_t older_high;
    _Atomic uint16_t newer_high_and_place;
};

enum {
    NODE_NOWHERE = 0, /* the place of a zeroed node, and of one that has left its policy */
    NODE_ALIGNMENT_BITS = 3,
    NODE_PLACE_SHIFT = 13,
    NODE_GENERATION = 4, /* the bit of an address that is not part of the place */
    NODE_HIGH_MASK = (1 << NODE_PLACE_SHIFT) - 1,
};

static inline uint32_t node_state(const struct policy_node *node)
{
    return atomic_load_explicit(&node->state, memory_order_relaxed);
}

static inline void node_set_state(struct policy_node *node, uint32_t state)
{
    atomic_store_explicit(&node->state, state, memory_order_relaxed);
}

/* Skips a store that would change nothing, so that other cores keep their copy of the line. */
static inline void node_change_state(struct policy_node *node, uint32_t state)
{
    if (node_state(node) != state)
        node_set_state(node, state);
}

/* Its place and its generation together. */
static inline unsigned node_address(const struct policy_node *node)
{
    unsigned bits = atomic_load_explicit(&node->newer_high_and_place, memory_order_relaxed);
    return bits >> NODE_PLACE_SHIFT;
}

static inline unsigned node_place(const struct policy_node *node)
{
    return node_address(node) % NODE_GENERATION;
}

static inline unsigned node_generation(const struct policy_node *node)
{
    return node_address(node) / NODE_GENERATION;
}

static inline bool node_is_resident(const struct policy_node *node)
{
    return node_place(node) != NODE_NOWHERE;
}

/* Clears the link to the newer node. */
static inline void node_set_place(struct policy_node *node, unsigned address)
{
    uint16_t bits = (uint16_t)(address << NODE_PLACE_SHIFT);
    atomic_store_explicit(&node->newer_high_and_place, bits, memory_order_relaxed);
}

static inline struct policy_node *node_unpack(uint32_t low, unsigned high)
{
    return (struct policy_node *)(((uintptr_t)high << 32 | low) << NODE_ALIGNMENT_BITS);
}

/* The next in a list, or NULL. */
static inline struct policy_node *node_newer(const struct policy_node *node)
{
    unsigned bits = atomic_load_explicit(&node->newer_high_and_place, memory_order_relaxed);
    return node_unpack(node->newer_low, bits & NODE_HIGH_MASK);
}
