/* Loading the snapshot, at the start and on demand, and telling how that goes. */
#pragma once

#include "server/snapshot/loader.h"

/* From then until the load ends, clients are answered LOADING. */
void loading_announce(void);
/* Calls `breathe` every few milliseconds, and gives up if the server is then stopping. */
enum loader_status loading_run(struct loader *loader, void (*breathe)(void *context),
                               void *context);
/* That, for the snapshot file. Ends the process, saying why, if there is one and it is no good. */
void loading_at_start(void (*breathe)(void *context), void *context);

/* Adds the file's keys to those there are, all within the caller's roaming transaction. */
bool loading_again(bool replaces_keys, char error[SNAPSHOT_ERROR_SIZE]);
