/*
 * Keeps resident memory near what the keys need. When value sizes shift, the few survivors of the
 * old size pin the allocator's slabs. Compaction copies them together, and the slabs go back to the
 * system. Writers pay for it in proportion to what they add, so it keeps up at any rate.
 *
 * Call these in a read section, and not inside a transaction, whose items they might move.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Does this thread's share for the bytes that it has added since the last call. */
void compaction_keep_up(void);
/* For idle time: looks at the allocator now and then, and returns whether it did a step of work. */
bool compaction_step(void);
/* For a thread that will do no more: gives up its stripe, without which the pass cannot end. */
void compaction_leave(void);

bool compaction_is_running(void);
/* Has the next pass move every item, sparse or not, for tests. For any thread. */
void compaction_force(void);
