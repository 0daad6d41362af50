/* Runs the queued commands as one. */
#pragma once

#include "server/engine/call.h"

/* The client must be in MULTI, and is not afterwards. */
void exec_transaction(struct call *call);
