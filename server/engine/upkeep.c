#include "server/engine/upkeep.h"

#include "server/clients/tracking.h"
#include "server/clients/tracking_broadcast.h"
#include "server/store/compaction.h"
#include "server/store/control.h"
#include "server/store/eviction.h"
#include "server/store/sweep.h"

enum {
    SLICE_MICROSECONDS = 250
};

bool upkeep_run(void)
{
    bool has_more = store_upkeep(SLICE_MICROSECONDS);
    has_more |= sweep_take_unfinished();
    has_more |= tracking_upkeep();
    broadcast_send_changes();
    return has_more;
}

bool upkeep_is_urgent(void)
{
    return compaction_is_running() || eviction_is_in_arrears();
}
