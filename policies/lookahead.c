#include "policies/lookahead.h"

#include <stdlib.h>

#include "policies/prefetch.h"

enum {
    STRETCH = 48,
    ABREAST = 16,
    ROUTE_LENGTH = STRETCH * (1 + ABREAST), /* the stretch that the front is in comes first */
    REFETCH_LEAD = 8,
    SHORTEST_LIST = 512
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
    free((void *)lookahead->route);
    *lookahead = (struct lookahead){0};
}

size_t lookahead_memory(const struct lookahead *lookahead)
{
    return lookahead->milestones.memory + (lookahead->route ? ROUTE_LENGTH * sizeof(void *) : 0);
}

void lookahead_prepare(struct lookahead *lookahead, size_t count)
{
    if (!lookahead->route && count >= 2 * SHORTEST_LIST)
        lookahead->route = (const void **)calloc(ROUTE_LENGTH, sizeof(void *));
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
    const void *homes[ABREAST];
    size_t count = 0, found = 0;
    for (; count < ABREAST && milestone_count(lookahead) > 0; count++) {
        taken[count] = *(struct milestone *)deque_at(&lookahead->milestones, 0, sizeof *taken);
        deque_pop_front(&lookahead->milestones, sizeof *taken);
        homes[count] = host->home ? host->home(host->context, taken[count].fingerprint) : NULL;
    }
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(homes[i]);
        prefetch_for_writing(taken[i].address);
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

    const void **route = lookahead->route;
    for (size_t step = 0; step < STRETCH; step++) {
        route[step] = route[ROUTE_LENGTH - STRETCH + step];
        for (size_t i = 0; i < count; i++) {
            struct policy_node *newer = node_newer(nodes[i]);
            route[(1 + i) * STRETCH + step] = nodes[i];
            nodes[i] = newer ? newer : nodes[i];
        }
        for (size_t i = 0; i < count; i++)
            prefetch_for_writing(nodes[i]);
    }
    lookahead->passed = 0;
    lookahead_refetch(lookahead);
}

void lookahead_refetch(const struct lookahead *lookahead)
{
    size_t first = lookahead->passed + REFETCH_LEAD, end = first + LOOKAHEAD_REFETCHED;
    if (end > ROUTE_LENGTH)
        return;
    for (size_t i = first; i < end; i++)
        prefetch_for_writing(lookahead->route[i]);
}
