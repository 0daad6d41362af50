/* Which keys belong to which of a cluster's slots. */
#pragma once

#include "server/engine/call.h"

enum {
    SLOT_COUNT = 16384
};

void cluster_keyslot(struct call *call);
/* These two need a roaming transaction. */
void cluster_countkeysinslot(struct call *call);
void cluster_getkeysinslot(struct call *call);
