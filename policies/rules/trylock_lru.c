/* Promotes on a hit if the lock is free. On one thread that is LRU. */
#include "policies/list.h"
#include "policies/registry.h"

static enum policy_followup hit(struct queue *queue, struct policy_node *node, uint64_t fingerprint,
                                struct policy_thread *thread)
{
    (void)queue, (void)node, (void)fingerprint, (void)thread;
    return POLICY_PROMOTE_IF_FREE;
}

const struct policy_rule trylock_lru_rule = {
    .name = "trylock-lru",
    .layout = &list_layout,
    .hit = hit,
    .promote = list_promote,
};
