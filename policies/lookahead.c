#include "policies/lookahead.h"

#include "policies/prefetch.h"

enum {
    STRETCH = 32,
    ABREAST = 8,
    SHORTEST_LIST = 2 * STRETCH * ABREAST,
    /* A host keeps the key after the node, and an eviction reads it. */
    END_OF_USUAL_KEY = 56
};

struct milestone {
    uint64_t fingerprint;
    const void *address; /* tells the node from a later one with the same key */
};

static size_t milestone_count(const struct lookahead *lookahead)
{
    return deque_count(&lookahead->milestones, sizeof(struct milestone));
}

void lookahead_stop(struct lookahead *lookahead)
{
    deque_clear(&lookahead->milestones);
    *lookahead = (struct lookahead){0};
}

void lookahead_prepare(struct lookahead *lookahead, size_t count)
{
    lookahead->is_on |= count >= 2 * SHORTEST_LIST;
}

void lookahead_trim(struct lookahead *lookahead, size_t count)
{
    if (count < SHORTEST_LIST || milestone_count(lookahead) > 4 * count / STRETCH)
        lookahead_stop(lookahead);
}

void lookahead_note_milestone(struct lookahead *lookahead, const struct policy_host *host,
                              struct policy_node *node, size_t count)
{
    lookahead->until_milestone = STRETCH - 1;
    if (!lookahead->trigger) {
        deque_clear(&lookahead->milestones);
        lookahead->trigger = node;
    }
    struct milestone *milestone = deque_push(&lookahead->milestones, sizeof *milestone);
    if (milestone)
        *milestone = (struct milestone){host->fingerprint(host->context, node), node};
    lookahead_trim(lookahead, count);
}

/* Returns how many of the next milestones are still where they were. */
static size_t take_milestones(struct lookahead *lookahead, const struct policy_host *host,
                              unsigned address, struct policy_node **nodes)
{
    struct milestone taken[ABREAST];
    size_t count = 0, found = 0;
    for (; count < ABREAST && milestone_count(lookahead) > 0; count++) {
        taken[count] = *(struct milestone *)deque_at(&lookahead->milestones, 0, sizeof *taken);
        deque_pop_front(&lookahead->milestones, sizeof *taken);
        prefetch_for_writing(taken[count].address);
    }
    for (size_t i = 0; i < count; i++) {
        nodes[found] = host->find(host->context, taken[i].fingerprint);
        found += nodes[found] == taken[i].address && node_address(nodes[found]) == address;
    }
    return found;
}

void lookahead_prefetch(struct lookahead *lookahead, const struct policy_host *host,
                        unsigned address)
{
    struct policy_node *nodes[ABREAST];
    size_t count = take_milestones(lookahead, host, address, nodes);
    lookahead->trigger = count && nodes[count - 1] != lookahead->trigger ? nodes[count - 1] : NULL;
    for (int step = 1; step < STRETCH; step++) {
        for (size_t i = 0; i < count; i++) {
            struct policy_node *newer = node_newer(nodes[i]);
            nodes[i] = newer ? newer : nodes[i];
        }
        for (size_t i = 0; i < count; i++)
            prefetch_for_writing(nodes[i]);
        for (size_t i = 0; i < count; i++)
            prefetch_for_writing((const char *)nodes[i] + END_OF_USUAL_KEY);
    }
}
