/* Works out from the command table what a call must lock, so that no handler has to. */
#pragma once

#include "server/engine/call.h"

#define ERROR_BUSY \
    "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."

/* What those get who meet a script that has overrun. It names the command that kills it. */
extern const char *_Atomic locking_busy_error;

/* Names the call's keys to the transaction. Returns whether it must roam as well. */
bool locking_want(const struct call *call);

/*
 * Begins a transaction on the keys that `want` names; it returns as locking_want() does. Returns
 * false, having replied, if a script that has overrun is in the way; or with the client held back,
 * if a pause or a write stall is.
 */
bool locking_begin(const struct call *call, bool (*want)(const struct call *call));
/* Serves those who waited for what the transaction wrote, tells replicas and clients, and ends it.
 */
void locking_end(void);
