/*
 * FAILOVER. A primary pauses writes until a replica has them all, becomes that one's replica, and
 * asks it in PSYNC to take over. The state changes only in a roaming transaction.
 */
#pragma once

#include "server/replication/replica/status.h"

enum failover_state {
    FAILOVER_NONE,
    FAILOVER_AWAITS_REPLICA,
    FAILOVER_HANDS_OVER /* this is a replica already, and the target has yet to agree */
};

struct failover {
    struct primary_address target; /* with no host, the first replica to catch up */
    int64_t timeout;               /* for catching up, in milliseconds; 0 for none */
    bool is_forced;                /* it then goes ahead, and does not give up */
};

/* For any thread. */
enum failover_state failover_state(void);
/* For the main thread, outside a batch. */
void failover_tick(void);

/* These need a roaming transaction. */
void failover_begin(const struct failover *failover);
void failover_complete(void);
/* The server is a primary again, and takes writes. */
void failover_abort(const char *cause);
