/* client-output-buffer-limit and maxmemory-clients. */
#pragma once

#include "server/clients/client.h"

/* For any thread. */

/* The most that the client may have unsent, or 0 for no limit. */
size_t limits_output_ceiling(const struct client *client);
/* Whether it may have so much unsent. If not, it is being closed. */
bool limits_admit_output(struct client *client, size_t unsent);
void limits_close_for_output(struct client *client, const char *reason);
/* What counts against maxmemory-clients. */
size_t limits_memory_of(const struct client *client);

/* For a worker that holds no lock, when one of its clients' buffers have grown. */
void limits_note_growth(size_t bytes);
/* For one thread, TICKS_PER_SECOND times a second. */
void limits_upkeep(void);
