/* Expires the keys to which a writable replica's own clients gave a TTL. No primary would. */
#pragma once

#include "server/engine/call.h"

/* After such a client's write, with its keys still locked. */
void local_expiry_note(const struct call *call);
/* For the main thread, outside a batch. */
void local_expiry_tick(void);
