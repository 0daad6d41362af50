/* What a request must know of replication. Every one looks, so it is a single word. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "server/base/macros.h"

enum replication_state {
    /* These two change only while every stripe is held, and are never both set. */
    REPLICATION_PROPAGATES = 1 << 0,
    REPLICATION_IS_REPLICA = 1 << 1,

    REPLICATION_LINK_IS_UP = 1 << 2,
    REPLICATION_LACKS_REPLICAS = 1 << 3, /* by min-replicas-to-write */
    REPLICATION_OUTRUNS_FEED = 1 << 4,   /* see primary/pacing.h */
    REPLICATION_FAILS_OVER = 1 << 5
};

extern _Atomic unsigned replication_state;

/* Whether any of the states holds. */
static inline bool replication_is(unsigned states)
{
    return RELAXED_LOAD(replication_state) & states;
}

void replication_set_state(enum replication_state state, bool holds);
