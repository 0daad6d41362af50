#include "server/replication/replica/failover.h"

#include <strings.h>

#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/clients/pause.h"
#include "server/replication/primary/acknowledgements.h"
#include "server/replication/replica/role.h"
#include "server/replication/stream/state.h"
#include "server/store/database.h"
#include "server/store/txn.h"

static _Atomic enum failover_state state;
static struct failover wanted;
static int64_t began_at; /* monotonic microseconds */

enum failover_state failover_state(void)
{
    return state;
}

void failover_begin(const struct failover *failover)
{
    database_lock_all();
    pause_writes(PAUSE_FOR_FAILOVER);
    wanted = *failover;
    began_at = clock_monotonic_microseconds();
    state = FAILOVER_AWAITS_REPLICA;
    replication_set_state(REPLICATION_FAILS_OVER, true);
    log_notice("A failover has begun. Writes are paused until it ends.");
}

static void end(void)
{
    state = FAILOVER_NONE;
    replication_set_state(REPLICATION_FAILS_OVER, false);
    pause_end(PAUSE_FOR_FAILOVER);
}

void failover_complete(void)
{
    log_notice("The failover to %s:%d is complete.", wanted.target.host, wanted.target.port);
    end();
}

void failover_abort(const char *cause)
{
    log_warning("The failover is aborted: %s.", cause);
    if (state == FAILOVER_HANDS_OVER)
        role_become_primary();
    end();
}

struct search {
    int64_t offset;
    bool is_found;
};

static void choose_if_caught_up(void *context, struct replica *replica)
{
    struct search *search = context;
    struct primary_address *target = &wanted.target;
    if (search->is_found || replica->stage != REPLICA_ONLINE ||
        replica->acknowledged < search->offset || replica->port <= 0 || replica->port > UINT16_MAX)
        return;
    search->is_found =
        *target->host
            ? strcasecmp(target->host, replica->host) == 0 && target->port == replica->port
            : primary_address_of(bytes_of(replica->host), replica->port, target);
}

static void hand_over_if_due(void)
{
    struct search search = {repl_backlog_status().last_write, false};
    replicas_each(choose_if_caught_up, &search);
    bool is_late =
        wanted.timeout && (clock_monotonic_microseconds() - began_at) / 1000 >= wanted.timeout;
    if (search.is_found || (is_late && wanted.is_forced)) {
        if (!search.is_found)
            log_warning("The failover is forced, and loses the writes that its target lacks.");
        state = FAILOVER_HANDS_OVER;
        role_become_replica(&wanted.target);
    } else if (is_late) {
        failover_abort("no replica caught up within the timeout");
    } else {
        acknowledgements_request(search.offset);
    }
}

void failover_tick(void)
{
    if (state != FAILOVER_AWAITS_REPLICA)
        return;
    txn_begin_batch();
    /* If a script is stuck, a later tick will do. */
    if (txn_lock_and_roam()) {
        if (state == FAILOVER_AWAITS_REPLICA)
            hand_over_if_due();
        txn_end();
    }
    txn_end_batch();
}
