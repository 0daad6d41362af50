/* Stopping the server: once its replicas have every write, and with a last snapshot if one is
 * wanted.
 */
#pragma once

#include <stdbool.h>

#include "server/config/snapshot_settings.h"

enum shutdown_outcome {
    SHUTDOWN_BEGUN,
    SHUTDOWN_AWAITS_REPLICAS, /* with writes paused; the main thread's ticks go on with it */
    SHUTDOWN_SAVE_FAILED,
    SHUTDOWN_SCRIPT_IS_STUCK /* half of its work must not be saved */
};

/*
 * Takes flags of enum shutdown_option, and must be called in a batch but outside a transaction.
 * After either of the last two outcomes, the server goes on as it was.
 */
enum shutdown_outcome shutdown_begin(int options);

/* For the main thread. A signal that finds a script stuck is tried again at each tick. */
void shutdown_on_signal(int signal);
void shutdown_tick(void);

/* When it ceases to be, and the server stays up, clients blocked in SHUTDOWN are timed out. */
bool shutdown_is_pending(void);
/* Returns whether one was pending. */
bool shutdown_abort(void);
