/*
 * Keeps resident memory near what the keys need. When value sizes shift, the few survivors of the
 * old size pin the allocator's slabs. A pass of compaction copies them together, and the slabs go
 * back to the system. Writers owe work in proportion to what they add. Each pays a short slice at
 * most, and upkeep pays the rest.
 */
#pragma once

#include <stdbool.h>

/* Call these two in a read section, and not inside a transaction, whose items they might move. */

/* Does this thread's share for the bytes that it has added since the last call. */
void compaction_keep_up(void);
/* For upkeep: looks at the allocator now and then, and returns whether it did a slice of work. */
bool compaction_step(void);

/* These are for any thread. */

bool compaction_is_running(void);
/* Has the next pass move every block, sparse or not, for tests. */
void compaction_force(void);
