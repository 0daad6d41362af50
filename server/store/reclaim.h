/* Frees memory once no lock-free reader can be looking at it. The only user of liburcu. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Starts the background thread now, rather than when it is first needed. Sets errno on failure. */
bool reclaim_start(void);
void reclaim_attach_thread(void);
void reclaim_detach_thread(void);
/* Waits for all that was left to the background. */
void reclaim_finish(void);

/* A read section: whatever the thread finds in the store stays allocated until it leaves. */
void reclaim_enter(void);
void reclaim_leave(void);
/* Step out of the read section, if in one, around a wait. Only locks protect items meanwhile. */
bool reclaim_pause(void);
void reclaim_resume(bool was_inside);

/* Frees a block that has been unlinked. `size` is as for memory_free_sized(), or 0 if unknown. */
void reclaim_free(void *block, size_t size);
/* Calls `destroy` on a background thread, after the readers have moved on. */
void reclaim_in_background(void (*destroy)(void *), void *object);

/* Call with no lock or read section. Waits for readers if over `cap` bytes are still unfreed. */
void reclaim_collect(size_t cap);
/* Sends a part-filled batch on its way, so that an idle thread keeps nothing. */
void reclaim_flush(void);
