/* The checks that a request must pass before it may run or be queued. */
#pragma once

#include "server/engine/call.h"

/* Replies with an error if it returns false. */
bool admission_accepts(struct call *call);
/* Whether the store can take what the call might add. */
bool admission_has_room_for(const struct call *call);
/* Whether the store can stay within its limits, if need be at the cost of the tracking table. */
bool admission_make_room(void);
