/* When snapshots are written, and what became of them. There is at most one under way. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    SNAPSHOT_ERROR_SIZE = 1024
};

/* Call once, before threads start. */
void saving_init(void);
/* For the main thread, outside a batch: sees a background save end, and starts one that is due. */
void saving_tick(void);

/*
 * These two need a roaming transaction, which is what keeps another save from starting, and no
 * background save may be running. A failure is logged, and described in `error`.
 */
bool saving_in_foreground(char error[SNAPSHOT_ERROR_SIZE]);
bool saving_in_background(char error[SNAPSHOT_ERROR_SIZE]);

/* Asks for a background save at the next tick. */
void saving_schedule(void);
/* Ends the background save, if there is one, and removes what it wrote. */
void saving_cancel(void);
bool saving_is_running(void);
/* In Unix seconds. Until the first save, it is when the server started. */
int64_t saving_last_success(void);

/* After a load into an empty store, which leaves nothing that the file lacks. */
void saving_forget_changes(void);
/* After FLUSHALL, and in its transaction: sees to it that a restart cannot bring the keys back. */
void saving_after_flush(void);
