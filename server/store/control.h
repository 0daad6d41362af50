/* Setting the store up, changing its limits, and its background work. There is one per process. */
#pragma once

#include "policies/policy.h"
#include "server/store/maxmemory_policy.h"
#include "server/store/never_evict.h"
#include "server/store/suspension.h"

struct store_options {
    size_t maxmemory, maxkeys; /* 0 is no limit */
    enum maxmemory_policy maxmemory_policy;
    struct policy_spec eviction_policy;
    unsigned lfu_log_factor, lfu_decay_minutes;
    bool ignores_size; /* even under a policy that can weigh it */
};

/* The policy that these options put in force. */
struct policy_spec store_policy_for(const struct store_options *options);
/* Enough shards that threads seldom meet, but none so small that its queue's order means little. */
unsigned store_default_shards(const struct store_options *options, unsigned threads);

/* Every thread that uses the store attaches first, the one that opens it included. */
void store_attach_thread(void);
void store_detach_thread(void);
void store_open(const struct store_options *options, unsigned number_of_shards);
/* Frees every key, which only a leak checker has a use for. No other thread may be attached. */
void store_close(void);

/* Needs a roaming transaction. Works at the change for a moment; upkeep does the rest. */
void store_configure(const struct store_options *options);
/* The same. Keys are safe from when it returns. */
void store_set_never_evict(const struct never_evict_rules *rules);
/* Needs every stripe. A replica leaves expiry to its primary, and usually eviction too. */
void store_leave_to_primary(bool expiry, bool eviction);

/*
 * Call outside a batch, several times a second, on each attached thread. Removes dead keys and
 * evicts for about that long, and returns whether there is more to do.
 */
bool store_upkeep(int64_t microseconds);
