/* A worker's share of the work that no request asks for. */
#pragma once

#include <stdbool.h>

/* Works for a moment, and returns whether there is more to do. Call it outside a batch. */
bool upkeep_run(void);

/* Whether memory is waiting for it, so that it should not wait for the next tick. */
bool upkeep_is_urgent(void);
