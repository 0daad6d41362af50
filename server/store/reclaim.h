/* Frees memory once no lock-free reader can be looking at it. The only user of liburcu. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Starts the background thread now, rather than when it is first needed. Sets errno on failure. */
bool reclaim_start(void);
void reclaim_attach_thread(void);
void reclaim_detach_thread(void);
/* The most that have been attached at once. */
size_t reclaim_thread_count(void);
/* Waits for all that was left to the background. */
void reclaim_finish(void);

/*
 * A read section: whatever the thread finds in the store stays allocated until it leaves. Other
 * threads' memory waits for it, so it must be short. Entering or leaving twice is harmless.
 */
void reclaim_enter(void);
void reclaim_leave(void);
bool reclaim_is_inside(void);
/* Step out of the read section, if in one, around a wait. Only locks protect items meanwhile. */
bool reclaim_pause(void);
void reclaim_resume(bool was_inside);
/* Both at once, between two steps of a long job. */
void reclaim_renew(void);

/* Frees a block that has been unlinked. `size` is as for memory_free_sized(), or 0 if unknown. */
void reclaim_free(void *block, size_t size);
/* Calls `destroy` on a background thread, after the readers have moved on. */
void reclaim_in_background(void (*destroy)(void *), void *object);

/*
 * Call often, keeping no pointer to anything that is unlinked, and holding no lock but stripes.
 * Waits for readers only if they hold up over `cap` bytes, for all threads together.
 */
void reclaim_collect(size_t cap);
/* The same, with the cap that suits a cache of `byte_limit`. */
void reclaim_collect_for_limit(size_t byte_limit);
/* Frees all that it can without waiting. Returns whether that was the last of something. */
bool reclaim_flush(void);
