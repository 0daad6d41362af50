/* What passes between a policy and the cache that it serves. */
#pragma once

#include <stddef.h>

#include "policies/node.h"

struct ghost_table;
struct worth_pool;

enum {
    POLICY_NAME_SIZE = 64,
    POLICY_ERROR_SIZE = 512,
    /* A host may sort its keys into families by their prefixes. Number 0 is for all the others. */
    POLICY_PREFIX_BITS = 4,
    POLICY_PREFIXES = 1 << POLICY_PREFIX_BITS
};

/* The time that the policies of one cache share. They add to it in batches. */
struct policy_clock {
    _Alignas(64) _Atomic uint64_t requests;
    _Atomic uint64_t written; /* in the ticks of learned_clock/trial.c */
};

/* What each calling thread keeps for itself. */
struct policy_thread {
    uint64_t random;      /* any seed */
    uint32_t unpublished; /* requests not yet added to the clock */
    /* For lfu, kept current by the host: the time, lfu-log-factor and lfu-decay-time. */
    uint32_t minutes, lfu_log_factor, lfu_decay_minutes;
    bool ignores_weights; /* room is counted in nodes just now */
    bool is_restoring;    /* the keys that it inserts come in an old order, the coldest first */
};

/* What a policy may ask of the cache that it serves. Each call is made under the policy's lock. */
struct policy_host {
    void *context;
    struct policy_clock *clock;
    /* A well-mixed hash of the node's key. */
    uint64_t (*fingerprint)(void *context, const struct policy_node *node);
    /* The node with that fingerprint, or NULL. */
    struct policy_node *(*find)(void *context, uint64_t fingerprint);
    /* When the node expires. Only ttl asks; the host reinserts a node whose answer changes. */
    int64_t (*deadline)(void *context, const struct policy_node *node);
    /* Frees a block from malloc() once no other thread can still be reading it. */
    void (*retire)(void *context, void *block);
    /* For the policies of one cache to share; or NULL, if this is its only one. */
    struct ghost_table *ghosts;
    struct worth_pool *worths;
    /* 0 or 1. A host that is changing policies tells their nodes apart by node_generation(). */
    unsigned generation;
    /* Optional: where find() would look first, for a prefetch. */
    const void *(*home)(void *context, uint64_t fingerprint);
};

/* A key on its way in, and what the policy remembers of it. */
struct policy_arrival {
    uint64_t fingerprint;
    unsigned ghost; /* the frame's own note of where it found the key; 0 for nowhere */
    /* The host may fill these in: the key's family, and the room that it takes. */
    unsigned prefix;
    size_t weight;
};

enum policy_followup {
    POLICY_DONE,
    POLICY_PROMOTE,         /* take the lock and call policy_promote() */
    POLICY_PROMOTE_IF_FREE, /* the same, unless that would mean waiting */
};
