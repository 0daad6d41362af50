/* Stopping the server, with a last snapshot if one is wanted. */
#pragma once

#include <stdbool.h>

#include "server/config/snapshot_settings.h"

enum shutdown_outcome {
    SHUTDOWN_BEGUN,
    SHUTDOWN_SAVE_FAILED,
    SHUTDOWN_SCRIPT_IS_STUCK /* half of its work must not be saved */
};

/*
 * Takes flags of enum shutdown_option, and must be called in a batch but outside a transaction.
 * Unless it returns SHUTDOWN_BEGUN, the server goes on as it was.
 */
enum shutdown_outcome shutdown_begin(int options);

/* For the main thread. A signal that finds a script stuck is tried again at each tick. */
void shutdown_on_signal(int signal);
void shutdown_tick(void);
/* Forgets such a signal, and returns whether there was one. */
bool shutdown_abort(void);
