/* Sees to it that what a handler changes is propagated. See replication/stream/propagation.h. */
#pragma once

#include "server/engine/call.h"
#include "server/replication/stream/state.h"

void effects_run_replicated(struct call *call, void (*handler)(struct call *));

/* With the call's keys locked, so that the server's role cannot change. */
static inline void effects_run(struct call *call, void (*handler)(struct call *))
{
    if (LIKELY(!replication_is(REPLICATION_PROPAGATES | REPLICATION_IS_REPLICA)))
        handler(call);
    else
        effects_run_replicated(call, handler);
}

/* For handlers. Both do nothing unless propagation is on. */
void effects_propagate_as_given(const struct call *call);
/* Whatever the key that the argument names now holds. */
void effects_propagate_value(const struct call *call, size_t index);
