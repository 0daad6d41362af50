/*
 * Prefetches the nodes that a list's next searches will meet. A list can be followed only a cache
 * miss at a time. So every few dozen nodes one is noted as a milestone, and the stretches after
 * several milestones are followed abreast. A milestone is noted by its fingerprint, since its node
 * may be freed while it waits.
 *
 * By the time that the front gets to those nodes, their pages have left the TLB. So the route is
 * kept, and each few of them are fetched again just before their turn. Zeroed is off.
 */
#pragma once

#include "policies/deque.h"
#include "policies/host.h"

enum {
    LOOKAHEAD_REFETCHED = 16
};

struct lookahead {
    const void **route; /* NULL if off; its addresses may be stale, and are never followed */
    size_t passed;      /* how far along it the front is */
    unsigned until_milestone;
    struct policy_node *trigger; /* the front's reaching it sets off the next prefetch; or NULL */
    struct deque milestones;
};

/* Call before a search of a list of that many nodes. A short one is not worth the trouble. */
void lookahead_prepare(struct lookahead *lookahead, size_t count);
void lookahead_stop(struct lookahead *lookahead);
size_t lookahead_memory(const struct lookahead *lookahead);

void lookahead_note_milestone(struct lookahead *lookahead, const struct policy_host *host,
                              struct policy_node *node, size_t count);

/* The node is now the last that a search would reach. */
static inline void lookahead_note(struct lookahead *lookahead, const struct policy_host *host,
                                  struct policy_node *node, size_t count)
{
    if (lookahead->route && lookahead->until_milestone-- == 0)
        lookahead_note_milestone(lookahead, host, node, count);
}

/* For when the front reaches the trigger. `address` is that of the list's nodes. */
void lookahead_prefetch(struct lookahead *lookahead, const struct policy_host *host,
                        unsigned address);
void lookahead_refetch(const struct lookahead *lookahead);

/* For when the front moves on from any other node. */
static inline void lookahead_pass(struct lookahead *lookahead)
{
    if (lookahead->route && ++lookahead->passed % LOOKAHEAD_REFETCHED == 0)
        lookahead_refetch(lookahead);
}

/* Gives up if most of the list has gone. */
void lookahead_trim(struct lookahead *lookahead, size_t count);
