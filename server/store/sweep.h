/*
 * Removes keys that are dead but still take room: expired ones, and those of flushed databases.
 * These need a read section, never wait for a stripe, and return whether they removed any.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/*
 * Each call removes a few dozen keys, or a few hundred of their parts, at most. It searches a few
 * hundred buckets at most, so false does not prove that no dead key is left.
 */
bool sweep_expired(void);
bool sweep_flushed(void);
bool sweep_dead_keys(void);
/* Whether a search of this thread's has been cut short since it last asked, and should go on. */
bool sweep_take_unfinished(void);

/* For a thread that has set so many TTLs: its share of expiry, if upkeep has fallen behind. */
void sweep_keep_up(size_t ttls_set);

/* With false, keys expire only when they are accessed. */
void sweep_set_active_expiry(bool is_active);
