/*
 * Watches what the allocator holds beyond what is in use, and says when compaction is worth a pass.
 * A review takes the allocator's locks, so there is a cheap way to tell whether one is due.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* How much slack in slabs is let be. Unused pages may take as much again. */
size_t fragmentation_tolerance(void);

/* For any thread. These take no lock and make no system call. */
bool fragmentation_has_shifted(void);
bool fragmentation_review_is_old(void);
/* Whether the last review found that slack had taken the process past maxmemory; or well past. */
bool fragmentation_exceeds_limit(void);
bool fragmentation_is_pressing(void);

/*
 * For one thread at a time. Returns unused pages to the system if they are many. With `may_pass`,
 * says whether to begin a pass, and takes it that the last one is over.
 */
bool fragmentation_review(bool may_pass);
