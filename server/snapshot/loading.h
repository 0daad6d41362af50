/* Loading the snapshot, at the start and on demand, and telling how that goes. */
#pragma once

#include "server/snapshot/saving.h"

/* Call before the workers start. From then until the load ends, clients are answered LOADING. */
void loading_announce(void);
/*
 * For the main thread. Calls `breathe` every few milliseconds, and gives up if the server is then
 * stopping. Ends the process, saying why, if there is a file and it cannot be loaded.
 */
void loading_at_start(void (*breathe)(void *context), void *context);

/* Adds the file's keys to those there are, all within the caller's roaming transaction. */
bool loading_again(bool replaces_keys, char error[SNAPSHOT_ERROR_SIZE]);
