/*
 * Prefetches the nodes that a list's next searches will meet. A list can be followed only a cache
 * miss at a time. So every few dozen nodes one is noted as a milestone, and the stretches after
 * several milestones are followed abreast. A milestone is noted by its fingerprint, since its node
 * may be freed while it waits. Zeroed is off.
 */
#pragma once

#include "policies/deque.h"
#include "policies/host.h"

struct lookahead {
    bool is_on;
    unsigned until_milestone;
    struct policy_node *trigger; /* the front's reaching it sets off the next prefetch; or NULL */
    struct deque milestones;
};

/* Call before a search of a list of that many nodes. A short one is not worth the trouble. */
void lookahead_prepare(struct lookahead *lookahead, size_t count);
void lookahead_stop(struct lookahead *lookahead);

void lookahead_note_milestone(struct lookahead *lookahead, const struct policy_host *host,
                              struct policy_node *node, size_t count);

/* The node is now the last that a search would reach. */
static inline void lookahead_note(struct lookahead *lookahead, const struct policy_host *host,
                                  struct policy_node *node, size_t count)
{
    if (lookahead->is_on && lookahead->until_milestone-- == 0)
        lookahead_note_milestone(lookahead, host, node, count);
}

/* For when the front reaches the trigger. `address` is that of the list's nodes. */
void lookahead_prefetch(struct lookahead *lookahead, const struct policy_host *host,
                        unsigned address);
/* Gives up if most of the list has gone. */
void lookahead_trim(struct lookahead *lookahead, size_t count);
