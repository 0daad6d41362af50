/* Makes snapshots for the replicas that await one. A forked child writes one for all of them. */
#pragma once

/* Both are for the main thread, outside a batch. */
void full_sync_tick(void);
void full_sync_cancel(void);
