/* Work that goes on beside a test's clients, and that should make no difference to them. */
#pragma once

#include "tests/support/server.h"

/* One round of it. */
typedef void disturbance(struct link *link);

/* Adds keys until most segments of the table have grown a few times, and deletes them again. */
disturbance disturb_with_resizes;
/* Has every item copied to a new address. The server must allow DEBUG. */
disturbance disturb_with_moves;
disturbance disturb_with_policy_switches;
/* Swaps the database away and back, in one transaction. */
disturbance disturb_with_swaps;
/* Adds keys, which evicts if the server's limit is a few dozen, and switches the policy. */
disturbance disturb_with_evictions;

/* Repeats it on a thread of its own. */
void disturbance_start(const struct server *server, disturbance *round);
/* Whether a test that has done this many rounds of its own has yet to see enough. */
bool disturbance_goes_on(uint64_t rounds_done, uint64_t rounds_wanted);
/* Returns how many rounds there were. */
uint64_t disturbance_stop(void);
